// The Rust that rabi writes to draw crates into a link and to give plain functions the symbols that others declare.

export const GLUE_CRATE = "rabi_glue";

export interface Forwarder {
  symbol: string;
  /** The function's name at the root of its crate. */
  name: string;
  /** The name by which the glue knows the defining crate, or `crate`. */
  from: string;
  arity: number;
}

export interface GlueRequest {
  /** The extern names of the crates to draw in. */
  crates: readonly string[];
  forwarders: readonly Forwarder[];
  /** What the platform's assembler puts before a C name, and how it keeps a symbol within its module. */
  assembler: { prefix: string; hide: string | undefined };
}

/**
 * A forwarding function needs a signature, but the types in one may have no name outside their crate. So the forwarder
 * is generic, rustc infers the types from the definition, and two assembler directives give that instance its symbol.
 * They hold no instruction, and so are the same for every processor.
 */
function forwardMacro({ prefix, hide }: GlueRequest["assembler"]): string {
  const directive = (name: string, rest = ""): string =>
    `::core::concat!("${name} \\"${prefix}", $symbol, "\\"${rest}"),`;
  return `
#[macro_export]
macro_rules! forward {
    ($symbol:literal, $callee:path $(, $arg:ident: $Type:ident)*) => {
        #[allow(deprecated)]
        const _: () = {
            #[inline(always)]
            fn rabi_forward<F: $crate::Fn($($Type),*) -> R, R $(, $Type)*>($($arg: $Type),*) -> R {
                // F is a closure that captures nothing.
                let call: F = unsafe { $crate::zeroed() };
                call($($arg),*)
            }
            #[inline(never)]
            fn rabi_name<F: $crate::Fn($($Type),*) -> R, R $(, $Type)*>(_: F) {
                unsafe {
                    $crate::asm!(
                        ${[directive(".globl"), ...(hide ? [directive(hide)] : []), directive(".set", ", {}")].join(" ")}
                        sym rabi_forward::<F, R $(, $Type)*>
                    )
                }
            }
            #[used]
            static RABI_KEEP: fn() = || rabi_name(|$($arg),*| unsafe { $callee($($arg),*) });
        };
    };
}
pub use core::{arch::asm, mem::zeroed, ops::Fn};
`;
}

function forwardCall(macro: string, { symbol, name, from, arity }: Forwarder): string {
  const parameters = Array.from({ length: arity }, (_, at) => `, rabi_${at}: Rabi${at}`).join("");
  // A root's lints apply to what is written after its text, and one of them objects to a needless `crate::`.
  return `${macro}!("${symbol}", ${from === "crate" ? "" : `${from}::`}r#${name}${parameters});\n`;
}

/** Gives the source of the glue crate, for edition 2021. `header` holds its inner attributes. */
export function glueSource(header: string, { crates, forwarders, assembler }: GlueRequest): string {
  const own = forwarders.filter(({ from }) => from !== "crate");
  return [
    header,
    ...crates.map((name) => `extern crate ${name};\n`),
    forwarders.length > 0 ? forwardMacro(assembler) : "",
    ...own.map((forwarder) => forwardCall("forward", forwarder)),
  ].join("");
}

/** Gives the text that is appended to a root crate, so that rustc links the glue and forwards to the root's own functions. */
export function rootAppendix(forwarders: readonly Forwarder[]): string {
  const own = forwarders.filter(({ from }) => from === "crate");
  const calls = own.map((forwarder) => forwardCall(`${GLUE_CRATE}::forward`, forwarder));
  return `\n\nextern crate ${GLUE_CRATE} as _;\n${calls.join("")}`;
}
