export { bagOfWords } from './bag-of-words.ts';
export { type Bleu, type BleuOptions, corpusBleu, sentenceBleu } from './bleu.ts';
export { buildCorpus, type Corpus, encodeCorpus } from './corpus.ts';
export { pad, type Padded, type PadOptions, sequenceMask, unpad, withEnds, withoutEnds } from './padding.ts';
export { type SamplingOptions, tokenSampler } from './sampling.ts';
export { skipGramBatches, type SkipGramOptions } from './skip-gram.ts';
export { tokenize, TokenizerName, type Tokenizing } from './tokenize.ts';
export { StoredVocabulary, Vocabulary, type VocabularyOptions } from './vocabulary.ts';
