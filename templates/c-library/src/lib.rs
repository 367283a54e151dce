/// C sees this through `include/{{ident}}/{{ident}}.h`.
#[unsafe(no_mangle)]
pub extern "C" fn {{ident}}_add(left: u32, right: u32) -> u32 {
    left.wrapping_add(right)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn adds() {
        assert_eq!({{ident}}_add(2, 3), 5);
    }
}
