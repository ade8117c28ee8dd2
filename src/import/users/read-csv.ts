import { CsvError, parse } from 'csv-parse/sync';
import { Invalid } from '../../errors.ts';
import { quote } from '../../json.ts';
import type { UsersFile } from './read-users.ts';
import { attributeFor } from './read-users.ts';

const SEPARATORS = [',', ';', '\t', '|'];

/** How far down the header may be, below a title and notes. */
const LINES_ABOVE_HEADER = 20;

const CAUSES: Record<string, string> = {
  CSV_QUOTE_NOT_CLOSED: 'a quotation mark is not closed',
  CSV_INVALID_CLOSING_QUOTE: 'text follows a closing quotation mark',
  CSV_NON_TRIMABLE_CHAR_AFTER_CLOSING_QUOTE: 'text follows a closing quotation mark',
};

interface Header {
  /** Counted from 0. */
  line: number;
  delimiter: string;
  columns: string[];
}

export function usersInCsv(text: string): Omit<UsersFile, 'warnings'> {
  const lines = text.split('\n');
  const { line, delimiter, columns } = headerIn(lines);
  const file: Omit<UsersFile, 'warnings'> = { rows: [], faults: [] };

  const repeated = columns.find((name, at) => name && columns.indexOf(name) < at);
  if (repeated) throw new Invalid(`row ${line + 1}: two columns mean ${quote(repeated)}`);

  for (const [at, cells] of recordsOf(
    lines.slice(line + 1).join('\n'),
    delimiter,
    line + 1,
  ).entries()) {
    const place = `row ${line + at + 2}`;
    const filled = cells.flatMap((cell, column) =>
      cell.trim() ? [{ name: columns[column] ?? '', cell }] : [],
    );
    const isHeaderAgain =
      filled.every(({ name, cell }) => attributeFor(cell) === name) && filled.length > 1;
    if (filled.length === 0 || isHeaderAgain) continue;

    const problem = faultOf(filled, cells.length, columns);
    if (problem) file.faults.push({ place, problem });
    else
      file.rows.push({
        place,
        attributes: Object.fromEntries(
          filled.map(({ name, cell }) => [
            name,
            name === 'password' ? cell : cell.trim().normalize('NFC'),
          ]),
        ),
      });
  }
  return file;
}

// A line of totals or a note would otherwise become a user.
function faultOf(filled: { name: string }[], cells: number, columns: string[]): string | undefined {
  const named = columns.findLastIndex(Boolean) + 1;

  if (filled.some(({ name }) => !name)) return 'it has a value in a column with no heading';
  return cells < named ? `it has ${cells} of the header's ${named} columns` : undefined;
}

/** The first line that has a column of user names. Its separator is the one that shows that. */
function headerIn(lines: string[]): Header {
  const found = lines.slice(0, LINES_ABOVE_HEADER).flatMap((text, line) =>
    SEPARATORS.map((delimiter) => ({
      line,
      delimiter,
      columns: headingsOf(text, delimiter),
    })).filter(({ columns }) => columns.includes('user_name')),
  );

  // A title may be just "User", and a header of one column has no separator to go by.
  const header =
    found.find(({ columns }) => columns.filter(Boolean).length > 1) ??
    found.find(({ columns }) => columns.length > 1) ??
    found[0];
  // In a file with no such column, a cell that says "user" must not make a header of its row.
  const isBelowHeader =
    header &&
    lines.slice(0, header.line).some((text) => {
      const cells = headingsOf(text, header.delimiter).filter(Boolean);
      return (
        cells.length > 1 &&
        (cells.length >= header.columns.filter(Boolean).length || cells.includes('password'))
      );
    });
  if (header && !isBelowHeader) return header;

  throw new Invalid(
    'no header names a "user_name" column; columns are separated by commas, semicolons or tabs',
  );
}

function headingsOf(line: string, delimiter: string): string[] {
  try {
    return recordsOf(line, delimiter, 0)[0]?.map(attributeFor) ?? [];
  } catch {
    return [];
  }
}

function recordsOf(text: string, delimiter: string, rowsAbove: number): string[][] {
  try {
    return parse(text, {
      delimiter,
      record_delimiter: '\n',
      relax_column_count: true,
      relax_quotes: true,
      trim: true,
    });
  } catch (error) {
    if (!(error instanceof CsvError)) throw error;

    // The library's own message quotes the cell, which may be a password.
    throw new Invalid(
      `row ${rowsAbove + Number(error.records) + 1}: ${CAUSES[error.code] ?? 'it is not valid CSV'}`,
    );
  }
}
