import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { DataError, formatTime, parseTime } from './index.ts';

const RUNS = { seed: 1, numRuns: Number(process.env.FUZZ_RUNS ?? 1000) };
const utc = (iso) => Date.parse(iso) / 1000;

describe('parseTime', () => {
  it.each([
    ['2024-01-31', '2024-01-31T00:00Z'],
    ['20240131', '2024-01-31T00:00Z'],
    [' 2001/01/01  00:47 ', '2001-01-01T00:47Z'],
    ['2024-01-31T14:30:05.25Z', '2024-01-31T14:30:05.250Z'],
    ['2024-01-31 14:30:00+05:30', '2024-01-31T09:00Z'],
    ['2024-01-31 14:30:00 -0800', '2024-01-31T22:30Z'],
    ['2024-01-31 14:30:00 UTC', '2024-01-31T14:30Z'],
    ['4/15/04 2:56 PM', '2004-04-15T14:56Z'],
    ['4/15/69 12:05\u202fam', '1969-04-15T00:05Z'],
    ['31.01.2024 12:05 pm', '2024-01-31T12:05Z'],
    ['02/02/2024', '2024-02-02T00:00Z'],
    ['5-Mar-24', '2024-03-05T00:00Z'],
    ['March 5th, 2024', '2024-03-05T00:00Z'],
    ['Thu, 29 Feb 2024 01:02:03 GMT', '2024-02-29T01:02:03Z'],
    ['1700000001', '2023-11-14T22:13:21Z'],
  ])('reads %j', (text, iso) => {
    expect(parseTime(text, true)).toBe(utc(iso));
  });

  it.each([
    '',
    '2024',
    '2023-02-29',
    '2024-13-01',
    '2024-01-01 24:30',
    '2024-01-01 13:00 PM',
    '2024-01-01 10:00 EST',
    '5 Smarch 2024',
  ])('refuses %j as a date', (text) => expect(() => parseTime(text, true)).toThrow(/is not a date/));

  it('never guesses the order of day and month', () => {
    expect(() => parseTime('01/02/2024', true)).toThrow(/day or the month first/);
  });

  it('takes only numbers where the times are numbers', () => {
    expect(parseTime(' -1.5e3', false)).toBe(-1500);
    for (const text of ['', '2024-01-31', '1e999', '0x10'])
      expect(() => parseTime(text, false)).toThrow(DataError);
  });

  it('agrees with Date on any time in any zone, and reads back what formatTime writes', () => {
    const property = fc.property(
      fc.noBias(fc.integer({ min: -4e12, max: 4e12 })),
      fc.integer({ min: -12, max: 14 }),
      (ms, zone) => {
        const offset = `${zone < 0 ? '-' : '+'}${String(Math.abs(zone)).padStart(2, '0')}:00`;
        const time = parseTime(new Date(ms + zone * 3_600_000).toISOString().replace('Z', offset), true);
        expect(Math.round(time * 1000)).toBe(ms);
        expect(parseTime(new Date(ms).toUTCString(), true)).toBe(Math.floor(ms / 1000));
        for (const dated of [true, false]) expect(parseTime(formatTime(time, dated), dated)).toBe(time);
      },
    );
    fc.assert(property, RUNS);
  });

  it('gives a finite time or a DataError for a damaged date', () => {
    const dates = fc.constantFrom(
      '2024-01-31T14:30:05.25+01:00',
      '4/15/04 2:56 PM',
      'Thu, 29 Feb 2024 01:02:03 GMT',
    );
    const added = fc.constantFrom('', ...'0139-/.:, TZ+é', '99', 'may');
    const edits = fc.array(fc.tuple(fc.noBias(fc.nat(30)), fc.nat(2), added), { minLength: 1, maxLength: 3 });
    const property = fc.property(dates, edits, (date, changes) => {
      const text = changes.reduce(
        (old, [at, removed, patch]) => old.slice(0, at) + patch + old.slice(at + removed),
        date,
      );
      let outcome;
      try {
        outcome = parseTime(text, true);
      } catch (error) {
        outcome = error;
      }
      expect(outcome).toSatisfy((value) => Number.isFinite(value) || value instanceof DataError);
    });
    fc.assert(property, RUNS);
  });
});

describe('formatTime', () => {
  it.each([
    [1_700_000_001, false, '1700000001'],
    [1_700_000_001, true, '2023-11-14T22:13:21Z'],
    [1_700_000_001.1, true, '2023-11-14T22:13:21.1Z'],
    [-0.25, true, '1969-12-31T23:59:59.75Z'],
    [0.999_999_9, true, '1970-01-01T00:00:01Z'],
    [1e18, true, '1000000000000000000'],
  ])('writes %d', (time, dated, text) => {
    expect(formatTime(time, dated)).toBe(text);
  });
});
