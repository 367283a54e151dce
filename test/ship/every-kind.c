/* Uses the header of every-kind.rs. It is both C and C++. */
#include <kinds.h>
#include <kinds.h>
#include <stdio.h>
#include <string.h>

int main(void) {
    static List list;
    static Aligned aligned;
    static Marked marked;
    static State state;
    Packed packed = {1, 1000};
    Packed2 packed2 = {1, 200};
    Bits bits = {4.0f};
    Pair_i32 numbers = {1, 2};
    Pair_Pair_f32 nested = {{0, 0}, {0.5f, 0}};
    kinds_left_Twin left = {1};
    kinds_right_Twin right = {2};
    Packet sent = packet(-7);
    Event happened = event();
    Count count = SHIFTED;
    list.head.class_ = 40;
    list.head.owner = &list;
    list.head.owner->id = 1;
    aligned.a = 30;
    marked.b = 5;
    COUNTER += SHARED++;

    printf("%d %d %d %d %g %g %d %u\n", count, LOWEST == INT64_MIN, HIGHEST == UINT64_MAX, 1 - MINUS, TENTH, WHOLE, YES, LETTER);
    printf("%d %s %d %d %s", NODE_SIZE == sizeof(Node), C_TEXT, NULL_, kinds_right_SIDE, TEXT);
    printf("%d %llu %d %d\n", TABLE[2], COUNTER, HOOK(4), pick(true)(5));
    printf("%ld %d %g %d\n", walk(&list, 3, -1), (int)sum(packed, packed2, &aligned, marked, bits), pairs(numbers, nested), (int)twins(left, right));
    printf("%d %d %d\n", widest(Colour_Green, NULL, state) == Wide_Large, sent.tag == Packet_Int, (int)sent.int_.value);
    printf("%d %d %d %d\n", happened.tag == Event_Key, happened.as.key._0 == Colour_Blue, happened.as.key._1, from_macro());
    print_with(printf);
    renamed();
    return 1;
}
