import type { RustcMessage } from "../../base/events.js";

/** Forms that old tutorials teach and rustc now rejects, with what to write today. */
const OLD_FORMS: [RegExp, string][] = [
  [
    /#\[\s*start\s*\]|feature\([^)]*\bstart\b/,
    '`#[start]` is gone: use `#![no_main]` and `#[unsafe(no_mangle)] extern "C" fn main(argc: i32, argv: *const *const u8) -> i32`',
  ],
  [
    /lang\s*=\s*"(panic_fmt|fail_fmt)"|#\[\s*panic_implementation\s*\]/,
    "the panic hook is now `#[panic_handler] fn panic(info: &core::panic::PanicInfo) -> !`",
  ],
  [/lang\s*=\s*"stack_exhausted"/, "the `stack_exhausted` lang item is gone: remove it"],
  [
    /lang\s*=\s*"(exchange_free|box_free)"/,
    "allocation now goes through a `#[global_allocator]` static that implements `core::alloc::GlobalAlloc`",
  ],
  [/feature\([^)]*\bbox_syntax\b|(?:[=(,{;]|return|^)\s*box[\s(]/, "`box x` is gone: write `Box::new(x)`"],
  [
    /#!?\[\s*link_args\b|feature\([^)]*\blink_args\b/,
    '`#[link_args]` is gone: put `link-args = ["..."]` in the manifest, or name a library with `#[link(name = "...")]`',
  ],
  [
    /extern\s*"rust-intrinsic"/,
    '`extern "rust-intrinsic"` is gone: call `core::intrinsics`, or on nightly declare each with `#[rustc_intrinsic]`',
  ],
];

/** Adds a line about today's form to a message that rejects an old one. */
export function withOldFormHint(message: RustcMessage): RustcMessage {
  if (message.level !== "error" || !message.rendered) return message;
  const lines = message.spans.filter((span) => span.is_primary).flatMap((span) => span.text.map(({ text }) => text));
  const hint = OLD_FORMS.find(([form]) => lines.some((line) => form.test(line)))?.[1];
  return hint ? { ...message, rendered: `${message.rendered.trimEnd()}\n  = help: ${hint}\n\n` } : message;
}
