export { buildCorpus, type Corpus, encodeCorpus } from './corpus.ts';
export { tokenize, TokenizerName, type Tokenizing } from './tokenize.ts';
export { StoredVocabulary, Vocabulary, type VocabularyOptions } from './vocabulary.ts';
