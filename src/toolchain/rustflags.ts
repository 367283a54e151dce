/** Gives every value that `flags` give to `-C NAME`, in any spelling. An option without one has the value "". */
function codegenOptions(flags: readonly string[], name: string): string[] {
  return flags.flatMap((flag, at) => {
    const option = /^(-C|--codegen)$/.test(flags[at - 1] ?? "") ? flag : flag.match(/^(?:-C|--codegen=)(.+)$/s)?.[1];
    const [, key, value = ""] = option?.match(/^([^=]+)(?:=(.*))?$/s) ?? [];
    return key?.replaceAll("_", "-") === name ? [value] : [];
  });
}

/** Gives the last value of `-C NAME`, which is the one that counts. */
export function codegenOption(flags: readonly string[], name: string): string | undefined {
  return codegenOptions(flags, name).at(-1);
}

/** Gives every value that `flags` give to a long option such as `--emit`, in one word or in two. */
export function optionValues(flags: readonly string[], option: string): string[] {
  return flags.flatMap((flag, at) => {
    if (flags[at - 1] === option) return [flag];
    return flag.startsWith(`${option}=`) ? [flag.slice(option.length + 1)] : [];
  });
}
