/** How a command words and colours its output. */
export interface Style {
  color: boolean;
  /** It is -1 for `--quiet`, 0 by default, and one more for each `--verbose`. */
  verbosity: number;
  explain: boolean;
  short: boolean;
  /** Whether a terminal gets live progress, where the configuration says. */
  progress?: boolean | undefined;
  /** It is set for `--message-format json`. `rendered` leaves the compilers' messages to standard error. */
  json: { color: boolean; rendered: boolean } | undefined;
}
