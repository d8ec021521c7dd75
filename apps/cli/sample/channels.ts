/** Where lines come from, and where answers go. */
import type { AnswerFormat } from '#graph';

export interface LineBatch {
  /** Whole lines. */
  text: Buffer;
  /** An earlier run answered these, so only their edges count. */
  isReplay?: boolean;
  /** Where the line at this byte came from. */
  origin?(position: number): string;
  /** Called once all its answers are out. */
  commit?(): Promise<void>;
}

export interface AnswerSink {
  format: AnswerFormat;
  /** Resolves when these whole lines are out. */
  write(lines: Buffer): Promise<void>;
}

/** Nobody reads the answers any more, as after `| head`. */
export class ReaderLeft extends Error {}
