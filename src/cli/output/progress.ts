import { DefaultRenderer, Listr, ListrLogger, type ListrTaskWrapper, ProcessOutput } from "listr2";
import type { ActionLabel } from "../../base/events.js";

/** What is going on, for the live lines at the foot of a terminal. */
export interface Activity {
  crates: number;
  finished: number;
  running: { label: ActionLabel; since: number }[];
}

export interface Progress {
  /** Takes the live lines away while `print` writes, so that its text stays above them. */
  above(print: () => void): void;
  stop(): Promise<void>;
}

const MOST_LINES = 8;
const BAR_WIDTH = 24;
const REFRESH_MS = 100;

/** listr2 would hold back all other output until it ends, but a compiler's errors should show at once. */
class SharedOutput extends ProcessOutput {
  override hijack(): void {}
  override release(): void {}
}

export function showProgress(activity: Activity): Progress {
  let clear = (): void => {};
  class Renderer extends DefaultRenderer {
    override async render(): Promise<void> {
      await super.render();
      clear = () => (this as unknown as { updater: { clear(): void } }).updater.clear();
    }
  }
  let finish = (): void => {};
  const finished = new Promise<void>((resolve) => {
    finish = resolve;
  });
  const follow = async (
    task: Pick<ListrTaskWrapper<unknown, never, never>, "title">,
    title: () => string,
  ): Promise<void> => {
    const refresh = (): void => {
      if ((task.title ?? "") !== title()) task.title = title();
    };
    refresh();
    const timer = setInterval(refresh, REFRESH_MS).unref();
    await finished;
    clearInterval(timer);
  };
  const lines = [
    () => heading(activity),
    ...Array.from({ length: MOST_LINES }, (_, at) => () => jobLine(activity, at)),
  ];
  const list = new Listr(
    lines.map((line) => ({ task: (_: unknown, task: { title: string }) => follow(task, line) })),
    {
      concurrent: true,
      registerSignalListeners: false,
      forceTTY: true,
      renderer: Renderer,
      rendererOptions: {
        clearOutput: true,
        formatOutput: "truncate",
        logger: new ListrLogger({ useIcons: true, processOutput: new SharedOutput(process.stderr, process.stderr) }),
      },
    },
  );
  const ended = list.run();
  return {
    above: (print) => {
      clear();
      print();
    },
    stop: async () => {
      finish();
      await ended;
    },
  };
}

function heading({ crates, finished }: Activity): string {
  const filled = Math.floor((BAR_WIDTH * finished) / Math.max(1, crates));
  return `Building [${"=".repeat(filled).padEnd(BAR_WIDTH)}] ${finished}/${crates} crates`;
}

/** A task without a title takes no line. */
function jobLine({ running }: Activity, at: number): string {
  const job = running[at];
  if (!job) return "";
  const seconds = Math.floor((Date.now() - job.since) / 1000);
  return `  ${job.label.verb} ${job.label.subject}${seconds > 0 ? ` ${seconds}s` : ""}`;
}
