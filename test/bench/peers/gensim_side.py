"""Trains gensim's skip-gram from a file, which is its fastest way, and scores its vectors and ours."""

import json
import sys
import time
from pathlib import Path

import numpy as np
from gensim.models import KeyedVectors, Word2Vec


def main() -> None:
    job = json.loads(sys.argv[1])
    folder, params = Path(job["folder"]), job["params"]
    text = str(folder / "text.txt")
    model = Word2Vec(
        sg=1,
        vector_size=params["width"],
        window=params["window"],
        negative=params["negatives"],
        sample=params["subsample"],
        min_count=params["min_count"],
        seed=params["seed"],
        workers=job["threads"],
    )
    model.build_vocab(corpus_file=text)
    started = time.perf_counter()
    model.train(corpus_file=text, total_words=model.corpus_total_words, epochs=params["epochs"])
    seconds = time.perf_counter() - started

    ours = KeyedVectors(params["width"])
    ours.add_vectors(json.loads((folder / "words.json").read_text()), np.load(folder / "vectors.npy"))
    scores = {
        side: vectors.evaluate_word_analogies(str(folder / "questions.txt"))[0]
        for side, vectors in {"ours": ours, "theirs": model.wv}.items()
    }
    print(json.dumps({"words": model.corpus_total_words * params["epochs"], "seconds": seconds, **scores}))


if __name__ == "__main__":
    main()
