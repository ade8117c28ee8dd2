// Writes the audit log as a file for spreadsheets.

import type { AuditEntryView } from '../../audit/filter.ts';

/** Each column's heading, and the cell that an entry has in it. */
const COLUMNS: Record<string, (entry: AuditEntryView) => string | undefined> = {
  time: (entry) => entry.time,
  event: (entry) => entry.event,
  outcome: (entry) => entry.outcome,
  user: (entry) => entry.user,
  callerType: (entry) => entry.callerType,
  client: (entry) => entry.client,
  address: (entry) => entry.address,
  entityType: (entry) => entry.entity?.type,
  entityId: (entry) => entry.entity?.id,
  field: (entry) => entry.field,
  detail: (entry) => entry.detail,
  count: (entry) => String(entry.count ?? 1),
  reason: (entry) => entry.reason,
};

/**
 * Matches wherever a spreadsheet could start to read a formula. That includes the place after a
 * separator inside a cell, because a spreadsheet that expects that separator ignores the quotes.
 */
const FORMULA_START = /(^|[,;\t\r\n])(?=[\s"]*[=+\-@＝＋－＠])/g;

/**
 * Writes audit entries as CSV (RFC 4180). The byte-order mark tells Excel that the text is UTF-8.
 */
export async function* csvOf(entries: AsyncIterable<AuditEntryView>): AsyncIterable<string> {
  yield `\uFEFF${lineOf(Object.keys(COLUMNS))}`;

  const cells = Object.values(COLUMNS);
  for await (const entry of entries) yield lineOf(cells.map((cellOf) => cellOf(entry)));
}

function lineOf(cells: (string | undefined)[]): string {
  const quoted = cells.map(
    (cell = '') => `"${cell.replace(FORMULA_START, "$1'").replaceAll('"', '""')}"`,
  );
  return `${quoted.join(',')}\r\n`;
}
