/** Downloads one file, going on from whatever an earlier try or run has left. */
import { STATUS_CODES } from 'node:http';
import { basename } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { hasCode, SetupError } from '../errors.ts';
import { withProgress } from '../progress.ts';
import { type Answer, get, TransferError } from './http.ts';
import { type Origin, PartialFile } from './partial-file.ts';
import type { PublishedFile } from './sets.ts';

export interface Patience {
  /** A pause before each new try. A try that gets further than any before starts the list again. */
  pausesMs: readonly number[];
  stallMs: number;
  /** If set, the server has one try and this long to begin its answer. */
  firstAnswerMs?: number;
}

/** The server gave nothing of the file, in any try. */
export class OutOfReach extends SetupError {
  readonly reason: string;

  constructor(reason: string) {
    super(
      `${reason} Check the network and HTTPS_PROXY, or set RUNYARD_DATA_MIRROR to a server that has the file.`,
    );
    this.reason = reason;
  }
}

/** No published file starts with a tag. JavaScript's \s takes in a BOM. */
const MARKUP = /^\s*</;
const SNIFFED_BYTES = 1024;

const grouped = (count: number): string => count.toLocaleString('en-US');

function validatorOf({ header }: Answer): string | undefined {
  const tag = header('etag');
  // If-Range takes no weak tag.
  return tag && !tag.startsWith('W/') ? tag : header('last-modified');
}

class Download {
  readonly #url: URL;
  readonly #expected: PublishedFile;
  readonly #partial: PartialFile;
  /** Without any password, for messages. */
  readonly #address: string;
  #hasData = false;
  #isJoined = false;
  #takesRanges = true;
  #lastFault = '';

  constructor(file: PublishedFile, partialPath: string) {
    this.#url = new URL(file.url);
    this.#expected = file;
    this.#address = this.#url.origin + this.#url.pathname;
    this.#partial = new PartialFile(partialPath, this.#address);
  }

  progress(): string {
    const { size, origin } = this.#partial;
    const total = origin?.total;
    const share = total ? ` of ${grouped(total)} bytes (${Math.floor((100 * size) / total)}%)` : ' bytes';
    return grouped(size) + share + (this.#lastFault && `, trying again: ${this.#lastFault}`);
  }

  /** Two pieces are joined only if the server or a checksum can tell that they belong together. */
  #rangeHeaders(): Record<string, string> {
    const { size, origin } = this.#partial;
    const validator = origin?.validator;
    if (size === 0 || !this.#takesRanges || !(validator || this.#expected.md5)) return {};
    return { range: `bytes=${size}-`, ...(validator && { 'if-range': validator }) };
  }

  /** Some servers obey Range and overlook If-Range. */
  #continues(answer: Answer): boolean {
    const { size, origin } = this.#partial;
    const [, start, total] = /^bytes (\d+)-\d+\/(\d+|\*)$/.exec(answer.header('content-range') ?? '') ?? [];
    return (
      Number(start) === size &&
      origin !== undefined &&
      (validatorOf(answer) ?? origin.validator) === origin.validator &&
      (origin.total === undefined || total === '*' || Number(total) === origin.total)
    );
  }

  /** Looks before the partial file is emptied, which a login page must not cause. */
  #originOf(answer: Answer, start: Buffer): Origin {
    const { bytes, md5 } = this.#expected;
    const isCalledPage = /html/i.test(answer.header('content-type') ?? '') && !md5;
    if (isCalledPage || MARKUP.test(start.toString('utf8', 0, SNIFFED_BYTES)))
      throw new TransferError('the server sent a web page in its place', false);
    const total = Number(answer.header('content-length')) || bytes;
    if (bytes && total !== bytes) throw this.#wrongFile(`${grouped(total!)} bytes, not ${grouped(bytes)}`);
    return { address: this.#address, validator: validatorOf(answer), total };
  }

  #wrongFile(difference: string): SetupError {
    return new SetupError(
      `${this.#address} has ${difference}, so it is damaged or is not the published file. ` +
        'Try again, or set RUNYARD_DATA_MIRROR to a server with a good copy.',
    );
  }

  async #receive(answer: Answer): Promise<void> {
    const { status } = answer;
    const partial = this.#partial;
    if (status === 416 || (status === 206 && !this.#continues(answer))) {
      this.#takesRanges = false;
      throw new TransferError('the server did not send the part that is missing');
    }
    if (status !== 200 && status !== 206) {
      const isPassing = status >= 500 || status === 408 || status === 429;
      throw new TransferError(
        `the server answered ${status} ${STATUS_CODES[status] ?? ''}`.trim(),
        isPassing,
      );
    }
    this.#isJoined = status === 206;
    let hasBegun = this.#isJoined;
    for await (const chunk of answer.body) {
      if (!hasBegun) await partial.begin(this.#originOf(answer, chunk));
      hasBegun = this.#hasData = this.#takesRanges = true;
      this.#lastFault = '';
      await partial.append(chunk);
      if (partial.size > (partial.origin?.total ?? Infinity)) {
        await partial.discard();
        throw this.#wrongFile('more bytes than it should');
      }
    }
    if (!hasBegun) throw new TransferError('the server sent an empty file', false);
    if (partial.size < (partial.origin?.total ?? 0)) throw new TransferError('the answer ended early');
  }

  async #try(answerMs: number, stallMs: number): Promise<void> {
    const partial = this.#partial;
    if (partial.size !== partial.origin?.total)
      await get(this.#url, this.#rangeHeaders(), { answerMs, stallMs }, (answer) => this.#receive(answer));
    const { md5 } = this.#expected;
    const found = md5 && (await partial.md5());
    if (found === md5) return;
    await partial.discard();
    if (this.#isJoined) throw new TransferError('its pieces did not fit together');
    throw this.#wrongFile(`the MD5 ${found}, not ${md5}`);
  }

  #giveUp({ message }: TransferError): SetupError {
    const reason = `Could not download ${this.#address}: ${message}.`;
    if (!this.#hasData) return new OutOfReach(reason);
    return new SetupError(`${reason} What arrived is kept. Run the command again to go on.`);
  }

  async run(target: string, { pausesMs, stallMs, firstAnswerMs }: Patience): Promise<void> {
    const isHurried = (): boolean => firstAnswerMs !== undefined && !this.#hasData && this.#takesRanges;
    for (let failures = 0, furthest = 0; ; failures++) {
      try {
        await this.#try(isHurried() ? firstAnswerMs! : stallMs, stallMs);
        return await this.#partial.moveTo(target);
      } catch (error) {
        if (!(error instanceof TransferError)) throw error;
        if (this.#partial.size > furthest) [failures, furthest] = [0, this.#partial.size];
        if (!error.isPassing || isHurried() || failures >= pausesMs.length) throw this.#giveUp(error);
        this.#lastFault = error.message;
        await sleep(pausesMs[failures]);
      }
    }
  }
}

/** `target` appears only when it is whole and checked. Until then the bytes are at `partialPath`. */
export async function download(
  file: PublishedFile,
  target: string,
  partialPath: string,
  patience: Patience,
): Promise<void> {
  const work = new Download(file, partialPath);
  try {
    await withProgress(
      `Fetching ${basename(target)}`,
      () => work.run(target, patience),
      () => work.progress(),
    );
  } catch (error) {
    if (!hasCode(error, 'ENOSPC') && !hasCode(error, 'EDQUOT')) throw error;
    throw new SetupError(
      `The disk of ${partialPath} is full. What arrived is kept. ` +
        'Make room and run the command again, or set RUNYARD_CACHE to a folder on another disk.',
    );
  }
}
