// The `--timings` report: one page with no script and nothing to fetch.

import path from "node:path";
import { displayPath } from "../base/paths.js";
import { counted } from "../base/text.js";
import { writeAtomically } from "../base/write-file.js";
import type { BuildContext } from "../compile/context.js";
import type { Span, Timeline } from "../engine/timeline.js";

const STYLE = `
:root { color-scheme: light dark; --ran: #4c84c4; --restored: #3a9b6c; --failed: #d23c3c; --critical: #e08a1e; --rule: #8884 }
body { font: 14px/1.5 system-ui, sans-serif; margin: 2em }
h1 { font-size: 1.4em; margin: 0 } h2 { font-size: 1.1em; margin-top: 2em }
table { border-collapse: collapse } th { text-align: left } th, td { padding: 1px 12px 1px 0; white-space: nowrap }
.number { text-align: right; font-variant-numeric: tabular-nums }
.timeline { width: 100%; table-layout: fixed } .timeline td { overflow: hidden; text-overflow: ellipsis }
.timeline th:first-child { width: 24em } .timeline th.number { width: 5em } .timeline tr:hover { background: #8882 }
.track { position: relative; height: 14px; font-weight: normal }
td .track { background: linear-gradient(to right, var(--rule) 1px, transparent 1px) 0 / var(--tick) }
.track * { position: absolute; height: 100%; min-width: 1px; line-height: 1 }
i { display: inline-block; background: var(--ran) } p i { width: 2em; height: 10px; margin: 0 .4em 0 1.2em }
p i:first-child { margin-left: 0 }
i.restored { background: var(--restored) } i.failed { background: var(--failed) } i.critical { background: var(--critical) }
i.late { opacity: .5 } i.waiting { background: #888; height: 2px; top: 6px; vertical-align: middle }`;

export function writeTimings({ host, layout, workspace, rust, jobs }: BuildContext, timeline: Timeline): void {
  const total = timeline.now;
  const worked = (span: Span): boolean => span.endedAt !== undefined && span.outcome !== "fresh";
  const spans = timeline.spans.filter(worked).sort((a, b) => startOf(a) - startOf(b));
  const critical = timeline.criticalPath();
  const counts = ["ran", "restored", "fresh", "failed"].map(
    (outcome) => `${timeline.spans.filter((span) => span.outcome === outcome).length} ${outcome}`,
  );
  const title = `Timings of ${text(path.basename(workspace.root))}`;
  const page = `<!doctype html>
<html lang="en"><meta charset="utf-8"><title>${title}</title><style>${STYLE}</style>
<h1>${title}</h1>
<p>${seconds(total)} with ${counted(jobs, "job")} and rustc ${text(rust.release)}. Steps: ${counts.join(", ")}.</p>
${spans.length === 0 ? "<p>Everything was up to date.</p>" : criticalTable(critical, worked) + chart(spans, new Set(critical), total)}
</html>
`;
  const file = path.join(layout.target, "rabi-timings", "rabi-timing.html");
  writeAtomically(file, page);
  // The next build is to write its own report, even if it has nothing else to do.
  host.files.distrust();
  host.emit({ type: "status", verb: "Timing", text: `report saved to ${displayPath(file, host.cwd)}` });
}

function criticalTable(chain: Span[], worked: (span: Span) => boolean): string {
  const rows = chain.map((span, at) => {
    // The next action may have needed only this one's early output.
    const until = Math.min(endOf(span), chain[at + 1]?.askedAt ?? Number.POSITIVE_INFINITY);
    const times = [startOf(span) - span.askedAt, until - startOf(span)].map(numberCell).join("");
    return worked(span) ? `<tr><td>${nameOf(span)}</td>${times}<td>${text(span.reason ?? "")}</td></tr>\n` : "";
  });
  return `<h2>Critical path</h2>
<p>Each of these steps could not begin before the one above it, and the last ended the build.</p>
<table id="critical-path"><tr><th>Step<th class="number">Waited for a job<th class="number">Held up the next<th>Why
${rows.join("")}</table>`;
}

function chart(spans: Span[], critical: Set<Span>, total: number): string {
  const power = 10 ** Math.floor(Math.log10(total / 8));
  const tick = ([1, 2, 5].find((step) => step * power >= total / 8) ?? 10) * power;
  const share = (time: number): string => `${((100 * time) / total).toFixed(3)}%`;
  const ticks = Array.from(
    { length: Math.ceil((0.96 * total) / tick) },
    (_, at) => `<span style="left:${share(at * tick)}">${Number(((at * tick) / 1000).toFixed(4))}s</span>`,
  );
  const bar = (kind: string, from: number, to: number): string =>
    to > from ? `<i class="${kind}" style="left:${share(from)};width:${share(to - from)}"></i>` : "";
  const rows = spans.map((span) => {
    const [start, end] = [startOf(span), endOf(span)];
    const kind = critical.has(span) && span.outcome !== "failed" ? "critical" : (span.outcome ?? "");
    const released = Math.min(span.releasedAt ?? end, end);
    const bars = bar("waiting", span.askedAt, start) + bar(kind, start, released) + bar(`${kind} late`, released, end);
    const cells = `<td>${nameOf(span)}</td>${numberCell(end - start)}<td><div class="track">${bars}</div></td>`;
    return `<tr title="${nameOf(span)}: ${text(span.reason ?? "")}">${cells}</tr>\n`;
  });
  return `<h2>Timeline</h2>
<p><i class="critical"></i>critical path<i></i>ran<i class="late"></i>generating code while dependents start<i class="restored"></i>restored<i class="failed"></i>failed<i class="waiting"></i>waiting for a job</p>
<table class="timeline" style="--tick:${share(tick)}"><tr><th>Step<th class="number">Took<th><div class="track">${ticks.join("")}</div>
${rows.join("")}</table>`;
}

function startOf(span: Span): number {
  return span.startedAt ?? span.askedAt;
}

function endOf(span: Span): number {
  return span.endedAt ?? startOf(span);
}

function nameOf({ label, outcome }: Span): string {
  return text(`${label.verb} ${label.subject}${outcome === "ran" ? "" : ` (${outcome})`}`);
}

function numberCell(milliseconds: number): string {
  return `<td class="number">${seconds(milliseconds)}</td>`;
}

function seconds(milliseconds: number): string {
  return `${(milliseconds / 1000).toFixed(2)}s`;
}

function text(plain: string): string {
  return plain.replace(/[&<>"]/g, (character) => `&#${character.charCodeAt(0)};`);
}
