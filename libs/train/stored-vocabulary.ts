/** A vocabulary lies with a model's weights, because an architecture travels with every listing of its model. */
import { type Tensor, tensor } from '#tensor';
import { StoredVocabulary, Vocabulary } from '#text';

/** Its JSON, as UTF-8. */
export const vocabularyBytes = (vocabulary: Vocabulary): Uint8Array =>
  new TextEncoder().encode(JSON.stringify(vocabulary));

export const vocabularyTensor = (vocabulary: Vocabulary): Tensor => tensor(vocabularyBytes(vocabulary));

export function vocabularyIn(bytes: Tensor): Vocabulary {
  return new Vocabulary(
    StoredVocabulary.parse(JSON.parse(new TextDecoder().decode(bytes.toTypedArray('uint8')))),
  );
}
