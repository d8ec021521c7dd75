"""Records sacreBLEU's scores.

uv run --with-requirements test/oracle/requirements.txt test/oracle/bleu.py
"""

import json
import random
from pathlib import Path
from typing import Any

from sacrebleu.metrics import BLEU

PAIRS = [
    ("The ferry left at 6:30, in fog.", ["The ferry left at 6:30 in thick fog.", "At 6:30, the ferry left."]),
    ("It cost $1,250.50 (or 3-4% more)...", ["It cost $1,250.50, or 3-4 % more."]),
    ("Tom &amp; Ann said &quot;no&quot; &amp;lt;", ['Tom & Ann said "no" <', "tom and ann refused"]),
    ("a well-\nknown <skipped>road-\n", ["a wellknown road-"]),
    ("the the the the the", ["the cat saw the dog", "the the end"]),
    ("one two three", ["one two", "one two three four"]),
    ("Yes", ["Yes"]),
    ("nothing alike", ["quite different words here"]),
    ("", ["an empty answer"]),
    ("ÉTÉ à\u00a0Zürich\x1f😀. 東京\ufeffへ", ["été à Zürich 😀 . 東京 へ"]),
    (".5 a.b,c 1.a x/y\\z [it's] {ok}_~", [". 5 a . b , c 1 . a x / y \\ z [ it's ] { ok } _ ~"]),
]
SETTINGS: list[dict[str, Any]] = [
    {},
    {"smoothing": "none"},
    {"smoothing": "floor"},
    {"smoothing": "floor", "smoothingValue": 0.01, "lowercase": True},
    {"smoothing": "add-k"},
    {"smoothing": "add-k", "smoothingValue": 2, "maxOrder": 2},
    {"tokenizer": "none"},
    {"tokenizer": "char", "maxOrder": 6},
]
NAMES = {
    "smoothing": "smooth_method",
    "smoothingValue": "smooth_value",
    "maxOrder": "max_ngram_order",
    "tokenizer": "tokenize",
    "lowercase": "lowercase",
}


def noise(rng: random.Random) -> str:
    return "".join(rng.choices(["a", "b ", " ", "1", ".", ",", "-", "?"], k=rng.randrange(25)))


def answer(options: dict[str, Any], pairs: list[tuple[str, list[str]]]) -> dict[str, Any]:
    settings = {NAMES[name]: value for name, value in options.items()}
    streams: Any = [[own[i] if i < len(own) else None for _, own in pairs] for i in range(2)]
    corpus = BLEU(**settings).corpus_score([hypothesis for hypothesis, _ in pairs], streams)
    single = BLEU(**settings, effective_order=True)
    return {
        "options": options,
        "corpus": [corpus.score, corpus.bp, corpus.sys_len, corpus.ref_len, *corpus.precisions],
        "sentences": [round(single.sentence_score(*pair).score, 9) for pair in pairs],
    }


def main() -> None:
    rng = random.Random(0)
    pairs = PAIRS + [(noise(rng), [noise(rng), noise(rng)]) for _ in range(20)]
    answers = {"pairs": pairs, "answers": [answer(options, pairs) for options in SETTINGS]}
    Path(__file__).with_suffix(".json").write_text(json.dumps(answers) + "\n")


if __name__ == "__main__":
    main()
