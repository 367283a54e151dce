// Writes JUnit's XML in the form that Jenkins, GitLab and the GitHub actions for it all read.

import { stripVTControlCharacters } from "node:util";
import type { TestCase } from "./test-cases.js";

export interface SuiteReport {
  name: string;
  cases: TestCase[];
  durationMs: number;
  isCached: boolean;
  /** What it printed outside its cases. */
  stdout: string;
  stderr: string;
}

/** Readers that use libxml2 refuse a text of more than 10 MB, and most show far less. */
const LONGEST_TEXT = 256 << 10;
const TAGS = { failed: "failure", error: "error", ignored: "skipped" } as const;

export function junitXml(suites: readonly SuiteReport[]): string {
  const durationMs = suites.reduce((sum, suite) => sum + suite.durationMs, 0);
  const { skipped: _, ...totals } = totalsOf({ cases: suites.flatMap(({ cases }) => cases), durationMs });
  const root = element("testsuites", { name: "rabi test", ...totals }, suites.flatMap(suiteElement));
  return `<?xml version="1.0" encoding="UTF-8"?>\n${root.join("\n")}\n`;
}

function suiteElement(suite: SuiteReport): string[] {
  const property = element("property", { name: "cached", value: "true" });
  return element("testsuite", { name: suite.name, ...totalsOf(suite) }, [
    ...(suite.isCached ? element("properties", {}, property) : []),
    ...suite.cases.flatMap((one) => caseElement(suite.name, one)),
    ...(suite.stdout ? element("system-out", {}, suite.stdout) : []),
    ...(suite.stderr ? element("system-err", {}, suite.stderr) : []),
  ]);
}

function caseElement(classname: string, { name, status, message, output = "", durationMs = 0 }: TestCase): string[] {
  const verdict = status === "passed" ? [] : element(TAGS[status], message ? { message } : {}, output);
  const printed = status === "passed" && output ? element("system-out", {}, output) : [];
  return element("testcase", { name, classname, time: seconds(durationMs) }, [...verdict, ...printed]);
}

function totalsOf({ cases, durationMs }: Pick<SuiteReport, "cases" | "durationMs">): Record<string, string | number> {
  const count = (wanted: TestCase["status"]): number => cases.filter(({ status }) => status === wanted).length;
  const counts = { failures: count("failed"), errors: count("error"), skipped: count("ignored") };
  return { tests: cases.length, ...counts, time: seconds(durationMs) };
}

function seconds(milliseconds: number): string {
  return (milliseconds / 1000).toFixed(3);
}

/** Gives the lines of an element that holds a text or the lines of other elements. */
function element(tag: string, attributes: Record<string, string | number>, content: string | string[] = []): string[] {
  const pairs = Object.entries(attributes).map(([name, value]) => ` ${name}="${escaped(String(value), /["\t\n]/g)}"`);
  const opening = `<${tag}${pairs.join("")}`;
  if (content.length === 0) return [`${opening}/>`];
  if (typeof content === "string") return [`${opening}>${escaped(shortened(content))}</${tag}>`];
  return [`${opening}>`, ...content.map((line) => `  ${line}`), `</${tag}>`];
}

function shortened(text: string): string {
  const left = text.length - LONGEST_TEXT;
  if (left <= 0) return text;
  return `${text.slice(0, LONGEST_TEXT / 2)}\n[... ${left} characters left out]\n${text.slice(-LONGEST_TEXT / 2)}`;
}

/** XML has no way at all to write most control characters, half a surrogate pair, U+FFFE or U+FFFF. */
function escaped(text: string, more?: RegExp): string {
  const reference = (character: string): string => `&#${character.charCodeAt(0)};`;
  const valid = stripVTControlCharacters(text)
    .replace(/[^\t\n\r\x20-\uD7FF\uE000-\uFFFD\u{10000}-\u{10FFFF}]/gu, "\uFFFD")
    .replace(/[&<>\r]/g, reference);
  return more ? valid.replace(more, reference) : valid;
}
