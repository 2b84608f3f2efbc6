// Tests for reading a certificate file in each encoding.

import { expect, test } from "vitest";
import { textOf } from "./file";

const TEXT = "-----BEGIN CERTIFICATE-----\nAAAA\n";
const littleEndian = (text: string) =>
  [...text].flatMap((c) => [c.charCodeAt(0) & 0xff, c.charCodeAt(0) >> 8]);
const bigEndian = (text: string) => [...text].flatMap((c) => [c.charCodeAt(0) >> 8, c.charCodeAt(0) & 0xff]);

test.each([
  ["plain", TEXT],
  ["with a byte-order mark and CRLF", `\ufeff${TEXT.replaceAll("\n", "\r\n")}`],
  ["with CR", TEXT.replaceAll("\n", "\r")],
  ["as UTF-16LE", new Uint8Array(littleEndian(`\ufeff${TEXT}`))],
  ["as UTF-16LE with no mark", new Uint8Array(littleEndian(TEXT))],
  ["as UTF-16BE", new Uint8Array(bigEndian(`\ufeff${TEXT}`))],
])("a file saved %s reads the same", async (_, content) => {
  expect(await textOf(new Blob([content]))).toBe(TEXT);
});

test("a huge file is not read", async () => {
  expect(await textOf(new Blob([new Uint8Array(2 << 20)]))).toBeUndefined();
});
