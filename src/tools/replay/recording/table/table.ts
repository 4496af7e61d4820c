import type { Options } from 'csv-parse';
import { requirePackage } from '../../../../device/commonjs.js';
import type { Field } from '../../../../device/shape.js';
import { RecordingError } from '../entry.js';
import { LONGEST_LINE, type RecordingFile } from '../file.js';
import { isEpoch, isTimestamp } from '../times.js';
import { isTimeName } from './columns.js';
import { isUnit } from './units.js';

const { CsvError, Parser } = requirePackage('csv-parse');
const { parse } = requirePackage('csv-parse/sync');

/** The number of a row's cells, and of its header's. */
type Misfit = readonly [cells: number, header: number];

export interface TableRow {
  readonly line: number;
  /** Trimmed, and in the order of the table's columns. */
  readonly cells: readonly string[];
  /** Present if it has too few or too many for its header. */
  readonly misfit?: Misfit;
}

/** A row whose time is read. */
export interface TimedRow {
  readonly line: number;
  readonly time?: number;
  readonly key?: string;
  readonly cells: readonly string[];
  /** Of the cells, where the row says. */
  readonly units?: readonly (string | undefined)[];
  readonly problem?: string;
}

/** Rows under their column names. */
export interface Sheet {
  readonly columns: readonly string[];
  /** The column that an event's single field takes if no name matches. */
  readonly only?: number;
  /** The column for a field. It throws if there are several, or none for a name that was `given` with a flag. */
  find(wanted: string, flag: string, given: boolean): number | undefined;
  /** The words that may name a column's unit. */
  nameOf(column: number): string;
  /** The rows in which the cells of these columns count. */
  rows(used: readonly { readonly index: number; readonly field: Field }[]): AsyncIterable<TimedRow>;
}

/** InfluxDB puts these above each header. */
const ANNOTATION = /^#(group|datatype|default)$/;
const DELIMITERS = ['\t', ';', ',', '|'];
/** The header is looked for in this many lines, and the time column in as many rows. */
const SAMPLE = 100;
const MOST_COLUMNS = 10_000;
const LENIENT: Options = { relax_column_count: true, relax_quotes: true, ltrim: true, record_delimiter: '\n' };

/** The parser leaves the quotes on a cell that has a space after them. */
const trimmed = (cells: readonly string[]): string[] =>
  cells.map((cell) => (cell.endsWith(' ') ? cell.replace(/^"([^"]*)" +$/, '$1') : cell).trim());
const filled = (cells: readonly string[]): number => cells.findLastIndex((cell) => cell !== '') + 1;
const isTime = (cell = ''): boolean => isTimestamp(cell) || isEpoch(cell);

function split(line: string, delimiter: string): string[] {
  try {
    return trimmed(parse(line, { ...LENIENT, delimiter })[0] ?? []);
  } catch {
    return [];
  }
}

async function take<Item>(items: AsyncIterable<Item>, count: number): Promise<Item[]> {
  const taken: Item[] = [];
  for await (const item of items) if (taken.push(item) === count) break;
  return taken;
}

/** Whether a row is the header of another table like the one that has `header`. */
function isHeaderLike(cells: readonly string[], header: readonly string[]): boolean {
  const time = header.find(isTimeName);
  const alike = time === undefined ? cells.join() === header.join() : cells.includes(time);
  return alike && filled(cells) > 1 && !cells.some(isTime);
}

/** The line and delimiter that give the most expected names; then the most rows of that width below; then the widest. */
function findHeader(lines: readonly string[], expected: (name: string) => boolean): TableRow & { delimiter: string } {
  let best = { line: 0, cells: [''], delimiter: ',' };
  let bestScore = -1;
  for (const delimiter of DELIMITERS) {
    const rows = lines.map((line) => split(line.slice(0, 20_000), delimiter));
    for (const [index, cells] of rows.entries()) {
      if (filled(cells) === 0) continue;
      const alike = rows.slice(index + 1).filter((row) => row.length > 1 && Math.abs(row.length - cells.length) <= 1);
      const names = cells.some(isTime) ? 0 : Number(cells.length > 1) + new Set(cells.filter(expected)).size;
      const score = names * 1e8 + (cells.length > 1 ? alike.length : 0) * 1e5 + filled(cells);
      if (score > bestScore) [best, bestScore] = [{ line: index + 1, cells, delimiter }, score];
    }
  }
  if (best.line === 0) throw new RecordingError('the file holds no table');
  if (best.cells.some(isTime)) throw new RecordingError('no header names the columns; add a line like time,celsius');
  // The file may hold several tables, and the best header need not be that of the first.
  const rows = lines.slice(0, best.line).map((line) => split(line.slice(0, 20_000), best.delimiter));
  const first = rows.findIndex((cells, at) => isHeaderLike(cells, best.cells) && rows[at + 1]?.some(isTime));
  return first < 0 ? best : { ...best, line: first + 1, cells: rows[first] ?? [] };
}

/** csv-parse as a function from text to rows. Taking them at `push` spares the copy of its counters for each row. */
class RowParser extends Parser {
  private rows: TableRow[] = [];
  /** Where the row that is being read starts. */
  line = 1;

  override push(record: string[] | null): boolean {
    if (record !== null) this.rows.push({ line: this.line, cells: record });
    this.line = this.info.lines + 1;
    return true;
  }

  /** Undefined ends the text. */
  async feed(text: string | undefined): Promise<TableRow[]> {
    await new Promise<void>((resolve, reject) => {
      const done = (error?: Error | null): void => (error ? reject(error) : resolve());
      if (text === undefined) this.end(done);
      else this.write(text, done);
    });
    return this.rows.splice(0);
  }
}

/** A CSV file, from its header down. It may hold several tables, each under a header of its own. */
export class RecordingTable {
  /** The first rows. */
  sample: readonly TableRow[] = [];
  /** Those of the first header, and then those of later ones, as far as they have been met. */
  readonly columns: string[];
  /** What a row of units under the header gives for each column. */
  units: readonly string[] = [];
  /** Of short rows: how many have each width. */
  private widths: Map<number, number> | undefined;

  private constructor(
    private readonly file: RecordingFile,
    readonly delimiter: string,
    readonly headerLine: number,
    private readonly header: readonly string[],
  ) {
    this.columns = [...header];
  }

  /** @param expected Whether a header could be expected to hold this name. */
  static async open(file: RecordingFile, expected: (name: string) => boolean): Promise<RecordingTable> {
    const { delimiter, line, cells } = findHeader(await take(file.lines(), SAMPLE), expected);
    const sample = await take(new RecordingTable(file, delimiter, line, cells).rows(), SAMPLE);
    // R starts each row with a name for which the header has no column.
    const isShifted = (row: TableRow): boolean =>
      filled(row.cells) > filled(cells) || (/^(date|time)/i.test(cells[0] ?? '') && isTime(row.cells[1]));
    const timeAt = Math.max(0, cells.findIndex(isTimeName));
    const named = sample.filter(
      (row) => row.cells.length === cells.length + 1 && !isTime(row.cells[0]) && !isTime(row.cells[timeAt]),
    );
    const shifted = named.length > sample.length / 2 && named.some(isShifted);
    const [first] = sample;
    const units = first?.cells.map((cell) => cell.replace(/^[([]|[)\]]$/g, '')) ?? [];
    const hasUnits = units.some(isUnit) && !units.some((cell) => /^[-+]?\d/.test(cell) || isTime(cell));
    const table = new RecordingTable(
      file,
      delimiter,
      (hasUnits && first?.line) || line,
      shifted ? ['', ...cells] : cells,
    );
    if (hasUnits) table.units = units;
    table.sample = await take(table.rows(), SAMPLE);
    return table;
  }

  /** Reads the whole file, once, to know all its columns and the widths of its rows. */
  async scan(): Promise<void> {
    if (this.widths !== undefined) return;
    const widths = new Map<number, number>();
    for await (const { misfit } of this.rows()) if (misfit) widths.set(misfit[0], (widths.get(misfit[0]) ?? 0) + 1);
    this.widths = widths;
  }

  /** Why a row's cells cannot be trusted to stand under their names, if they cannot. */
  async explain([cells, header]: Misfit): Promise<string | undefined> {
    // Some writers leave out empty cells at the end. A single short row is more likely one that was cut off.
    if (cells < header) {
      if (this.sample.filter(({ misfit }) => misfit?.[0] === cells).length > 1) return undefined;
      await this.scan();
      if ((this.widths?.get(cells) ?? 0) > 1) return undefined;
    }
    return `it has ${cells} cell${cells === 1 ? '' : 's'}, but the header has ${header}`;
  }

  /** Every row below the header that is neither empty nor a header itself. */
  async *rows(): AsyncGenerator<TableRow> {
    const parser = new RowParser({ ...LENIENT, delimiter: this.delimiter, max_record_size: LONGEST_LINE });
    // `feed` reports them.
    parser.on('error', () => {});
    let { header } = this;
    const mark = header.find(isTimeName) ?? header.findLast((name) => name !== '') ?? '';
    /** Under a later header: where each of the table's columns is in a row. */
    let places: number[] | undefined;
    try {
      for await (const piece of this.body()) {
        for (const row of await parser.feed(piece)) {
          if (row.cells.some((cell) => this.swallowsRows(cell))) throw this.openQuote(row.line);
          const cells = trimmed(row.cells);
          if (filled(cells) === 0 || ANNOTATION.test(cells[0] ?? '')) continue;
          if (cells.includes(mark) && isHeaderLike(cells, this.header)) {
            header = cells;
            places = this.place(cells);
            continue;
          }
          const fits = cells.length >= filled(header) && filled(cells) <= header.length;
          yield {
            line: row.line + this.headerLine,
            cells: places?.map((at) => cells[at] ?? '') ?? cells,
            misfit: fits ? undefined : [cells.length, header.length],
          };
        }
      }
    } catch (error) {
      throw error instanceof CsvError ? this.openQuote(parser.line) : error;
    }
  }

  private place(header: readonly string[]): number[] | undefined {
    if (header.join() === this.header.join()) return undefined;
    this.columns.push(...new Set(header.filter((name) => name !== '' && !this.columns.includes(name))));
    if (this.columns.length > MOST_COLUMNS)
      throw new RecordingError(`it has over ${MOST_COLUMNS} columns; export fewer`);
    return this.columns.map((name) => header.indexOf(name));
  }

  private openQuote(line: number): RecordingError {
    return new RecordingError(
      'a quote (") opens here and is not closed; mend or remove the line',
      line + this.headerLine,
    );
  }

  private swallowsRows(cell: string): boolean {
    if (!cell.includes('\n')) return false;
    return cell
      .split('\n')
      .some((line, index) => index > 0 && split(line.replaceAll('"', ''), this.delimiter).some(isTime));
  }

  /** The text below the header, then undefined. A title may hold stray quotes, so the parser never sees it. */
  private async *body(): AsyncGenerator<string | undefined> {
    let skip = this.headerLine;
    for await (let piece of this.file.pieces()) {
      for (; skip > 0 && piece !== ''; skip--) piece = piece.slice(piece.indexOf('\n') + 1);
      yield piece;
    }
    yield undefined;
  }
}
