// The words for whose buckets a storage token opens.

import { expect, test } from "vitest";
import { whoseBuckets } from "./storage";

const apps = [{ app_id: "app-1", name: "reports" }];
const storage = { user: "5e".repeat(32), bucket: null };

test.each([
  [{ storage: { ...storage, user_name: "alice" }, app_id: null }, "User alice"],
  [{ storage: { ...storage, user_name: "app-1" }, app_id: null }, "Agents of reports"],
  [{ storage, app_id: "app-1" }, "Agents of reports"],
  [{ storage, app_id: null }, "User 5e5e5e5e5e5e…"],
])("a storage token names whose buckets it opens: %#", (credential, words) => {
  expect(whoseBuckets(credential, apps)).toBe(words);
});
