/** How a command words and colours its output. */
export interface Style {
  color: boolean;
  /** -1 for `--quiet`, and one more for each `--verbose`. */
  verbosity: number;
  explain: boolean;
  short: boolean;
  /** Set for `--message-format json`. `rendered` leaves the compilers' messages to standard error. */
  json: { color: boolean; rendered: boolean } | undefined;
}
