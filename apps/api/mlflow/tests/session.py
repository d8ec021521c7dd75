"""Uses MLflow as a user would, at each server in turn, and writes what each one answered.

Usage: session.py ANSWERS.json URI...
"""

import json
import math
import re
import sys
import tempfile
from pathlib import Path

import mlflow
import numpy as np
import pandas as pd
import sklearn.metrics
from mlflow.entities import Metric, Param, RunTag, ViewType
from mlflow.exceptions import MlflowException
from sklearn.datasets import load_iris
from sklearn.linear_model import LogisticRegression, Ridge
from sklearn.model_selection import GridSearchCV

FEATURES, LABELS = load_iris(return_X_y=True)
REQUIREMENTS = ["scikit-learn"]
# Inferring a model's requirements starts another Python, and never asks the server.
mlflow.models.infer_pip_requirements = lambda *_, **__: REQUIREMENTS

RUN_FILTERS = [
    "",
    "metrics.score > 0.5",
    "metrics.score <= 0.5 and params.kind = 'tree'",
    "metric.score != 0.9",
    "metrics.`top 1.acc` >= 1e-1",
    "params.lr = '1e-3'",
    "params.lr = '0.001'",
    "params.lr != '0.10'",
    'params."kind" LIKE "t%"',
    "params.kind LIKE 'T%'",
    "params.kind ILIKE 'T_e%'",
    "params.kind LIKE '%e%r'",
    "params.lr IS NULL",
    "tags.team IS NOT NULL AND tags.team != 'b'",
    "tags.team = '.*'",
    "tags.mlflow.runName = 'c'",
    "attributes.status = 'FAILED'",
    "status != 'RUNNING' and run_name like '_'",
    "attributes.start_time >= 3000",
    "attributes.created < 3000",
    "end_time > 0",
    "datasets.name = 'rows' and datasets.context = 'training'",
    "metrics.score > 'high'",
    "params.lr > 0.1",
    "params.lr = 1",
    "metrics.score > 0.1 or metrics.score < 0",
    "colours.red = 'x'",
    "attributes.colour = 'x'",
    "metrics.score >",
]
RUN_ORDERS = [
    ["metrics.score"],
    ["metrics.score DESC"],
    ["params.kind ASC", "metrics.score desc"],
    ["params.lr"],
    ["tags.team DESC"],
    ["metrics.`top 1.acc` DESC"],
    ["attributes.start_time ASC"],
    ["attributes.run_name DESC"],
    ["metrics.score UP"],
]


def outcome(action, *args, **options):
    try:
        return action(*args, **options)
    except MlflowException as error:
        return error.error_code


def number(value):
    return value if math.isfinite(value) else str(value)


def describe_run(run):
    inputs, info = run.inputs, run.info
    return {
        "info": [info.run_name, info.status, info.lifecycle_stage, info.user_id, info.end_time is None],
        "params": run.data.params,
        "metrics": {key: number(value) for key, value in run.data.metrics.items()},
        "tags": run.data.tags,
        "datasets": sorted(
            (
                [each.dataset.to_dictionary(), {tag.key: tag.value for tag in each.tags}]
                for each in inputs.dataset_inputs
            ),
            key=str,
        ),
        "models": [len(inputs.model_inputs), sorted(each.step for each in run.outputs.model_outputs)],
    }


def describe_model(model):
    metrics = sorted(
        [each.key, each.value, each.step, each.dataset_name or ""] for each in model.metrics or []
    )
    tags = dict(model.tags)
    # MLflow's server adds an entry beside the client's, so each version is there twice.
    versions = {
        f"{each['name']}/{each['version']}" for each in json.loads(tags.pop("mlflow.modelVersions", "[]"))
    }
    return [model.name, str(model.status), model.model_type, model.params, tags, sorted(versions), metrics]


def describe_version(version):
    fields = ["name", "version", "current_stage", "description", "source", "run_id", "status", "tags"]
    return [getattr(version, field) for field in fields]


def history(client, run_id, key):
    return [[each.step, number(each.value)] for each in client.get_metric_history(run_id, key)]


def pages(find):
    found = [find(None)]
    while found[-1].token:
        found.append(find(found[-1].token))
    return found


def experiments(client):
    def names(**query):
        return [each.name for each in client.search_experiments(**query)]

    yield client.get_experiment("0").name
    first = client.create_experiment("/Users/ana/churn", tags={"team": "a", "note": "é" * 5000})
    client.create_experiment("Users-ana-churn")
    yield outcome(client.create_experiment, "/Users/ana/churn")
    yield client.get_experiment_by_name("/Users/ana/churn").experiment_id == first
    yield client.get_experiment_by_name("absent"), outcome(client.get_experiment, "12345")
    client.set_experiment_tag(first, "stage", "early")
    client.delete_experiment_tag(first, "team")
    yield client.get_experiment(first).tags, outcome(client.delete_experiment_tag, first, "team")
    client.rename_experiment(first, "churn 2")
    yield client.get_experiment(first).name, client.get_experiment_by_name("/Users/ana/churn")
    yield client.create_experiment("/Users/ana/churn") != first
    run = client.create_run(first).info.run_id
    client.delete_experiment(first)
    yield client.get_experiment(first).lifecycle_stage, client.get_run(run).info.lifecycle_stage
    yield outcome(client.create_run, first), outcome(client.delete_experiment, first)
    yield outcome(mlflow.set_experiment, "churn 2"), outcome(client.create_experiment, "churn 2")
    yield names(), names(view_type=ViewType.DELETED_ONLY)
    client.restore_experiment(first)
    yield client.get_run(run).info.lifecycle_stage, names(order_by=["name DESC"])
    yield names(filter_string="name ILIKE '%USERS%'"), names(filter_string="tags.stage = 'early'")
    yield [
        len(page) for page in pages(lambda token: client.search_experiments(max_results=3, page_token=token))
    ]


def runs(client):
    mlflow.set_experiment("runs")
    with mlflow.start_run(run_name="parent", tags={"team": "a"}, description="ü" * 7000) as parent:
        texts = {
            "lr": "1e-3",
            "one": 1.0,
            "code": "007",
            "big": 2**70,
            "nan": math.nan,
            "empty": "",
            "a.b/c d": 1,
        }
        mlflow.log_params({**texts, "on": True, "none": None, "sizes": [64, 64], "zero": -0.0, "tiny": 1e-7})
        mlflow.log_param("lr", "1e-3")
        yield outcome(mlflow.log_param, "lr", "0.001"), outcome(mlflow.log_params, {"one": 1, "new": 2})
        mlflow.set_tags({"count": 3, "gone": "soon"})
        mlflow.delete_tag("gone")
        yield outcome(mlflow.delete_tag, "gone")
        frame = pd.DataFrame({"x": [1.0, 2.0]})
        for _ in range(2):
            mlflow.log_input(mlflow.data.from_pandas(frame, name="rows"), context="training")
        try:
            with mlflow.start_run(run_name="child", nested=True) as child:
                raise KeyError
        except KeyError:
            yield describe_run(client.get_run(child.info.run_id))
        yield describe_run(client.get_run(parent.info.run_id))
    run = parent.info.run_id
    yield mlflow.get_parent_run(child.info.run_id).info.run_name
    with mlflow.start_run(run_id=run, run_name="resumed"):
        mlflow.log_metric("late", 1)
    yield describe_run(client.get_run(run))
    client.update_run(run, name="renamed")
    client.set_terminated(run, "KILLED", end_time=1234)
    yield client.get_run(run).info.end_time, describe_run(client.get_run(run))["info"]
    client.set_tag(run, "mlflow.runName", "tagged")
    client.delete_run(run)
    yield describe_run(client.get_run(run))["info"], outcome(client.log_param, run, "x", 1)
    client.restore_run(run)
    yield client.get_run(run).info.lifecycle_stage, outcome(client.get_run, "0" * 32)


def metrics(client):
    run = client.create_run("0", run_name="curves").info.run_id
    logged = {
        "no step": [(0, 3), (0, 1), (0, 2), (0, 2)],
        "folds": [(0, 1), (1, 2), (2, 3), (0, 4), (1, 5)],
        "unordered": [(5, 1), (3, 2), (4, 3), (-2, 4)],
        "diverged": [(0, 1), (1, math.nan)],
    }
    for key, points in logged.items():
        for time, (step, value) in enumerate(points):
            client.log_metric(run, key, value, step=step, timestamp=1000 + time)
    tied = [Metric("tied", value, 5, 0) for value in (2, 3, 1, 3)]
    for _ in range(2):
        client.log_batch(run, tied, [Param("p", "1")], [RunTag("t", "1"), RunTag("t", "2")])
    client.log_batch(run, [Metric("long", step / 8, 10 + step, step // 2) for step in range(2500)])
    yield {key: history(client, run, key) for key in [*logged, "tied", "long", "absent"]}
    yield [each.timestamp for each in client.get_metric_history(run, "folds")]
    yield describe_run(client.get_run(run))
    store = client._tracking_client.store
    yield [
        [each.value for each in page]
        for page in pages(lambda token: store.get_metric_history(run, "folds", 2, token))
    ]


def searches(client):
    experiment = mlflow.set_experiment("searches").experiment_id
    rows = {
        "a": (0.9, {"lr": "1e-3", "kind": "tree"}, {"team": "a"}, "FINISHED"),
        "b": (0.2, {"lr": "0.10", "kind": "tree"}, {"team": "b"}, "FAILED"),
        "c": (math.nan, {"lr": "9", "kind": "linear"}, {"team": ".*"}, "FINISHED"),
        "d": (None, {"kind": "Tree"}, {}, None),
        "e": (0.6, {"lr": "10"}, {}, "KILLED"),
        "gone": (1.0, {}, {}, None),
    }
    for place, (name, (score, params, tags, status)) in enumerate(rows.items(), 1):
        run = client.create_run(experiment, start_time=place * 1000, tags=tags, run_name=name).info.run_id
        scores = (
            [] if score is None else [Metric("score", score, 1, 1), Metric("top 1.acc", place / 20, 1, 0)]
        )
        client.log_batch(run, [*scores, *scores[:1]], [Param(*pair) for pair in params.items()])
        if name == "b":
            with mlflow.start_run(run_id=run):
                mlflow.log_input(mlflow.data.from_numpy(FEATURES, name="rows"), context="training")
        if status:
            client.set_terminated(run, status)
    client.delete_run(run)

    def names(**query):
        return [each.info.run_name for each in client.search_runs([experiment], **query)]

    yield {text: outcome(names, filter_string=text) for text in RUN_FILTERS}
    ids = tuple(each.info.run_id for each in client.search_runs([experiment], max_results=2))
    yield names(filter_string=f"run_id IN {ids}"), names(filter_string=f"attributes.run_id NOT IN {ids}")
    yield {str(order): outcome(names, order_by=order) for order in RUN_ORDERS}
    yield names(run_view_type=ViewType.DELETED_ONLY), names(run_view_type=ViewType.ALL)
    found = pages(lambda token: client.search_runs([experiment, "999"], max_results=2, page_token=token))
    yield [[describe_run(each) for each in page] for page in found]
    frame = mlflow.search_runs(experiment_names=["searches"], order_by=["metrics.score DESC"])
    yield sorted(frame.columns), list(frame["params.lr"].fillna(""))


def artifacts(client):
    mlflow.set_experiment("artifacts")
    with mlflow.start_run() as active, tempfile.TemporaryDirectory() as folder:
        run = active.info.run_id
        source = Path(folder, "source")
        (source / "deep").mkdir(parents=True)
        (source / "deep" / "naïve name+1.bin").write_bytes(bytes(range(256)) * 9000)
        (source / "empty").touch()
        mlflow.log_artifacts(str(source), "all")
        mlflow.log_text("first", "note.txt")
        mlflow.log_text("second", "note.txt")
        mlflow.log_dict({"a": [1]}, "all/config.json")
        for row in range(2):
            mlflow.log_table({"row": [row]}, "table.json")
        for path in [None, "all", "all/deep", "note.txt", "absent"]:
            yield [[each.path, each.is_dir, each.file_size or 0] for each in client.list_artifacts(run, path)]
        copy = Path(mlflow.artifacts.download_artifacts(f"runs:/{run}/all", dst_path=f"{folder}/copy"))
        yield {
            str(file.relative_to(copy)): sum(file.read_bytes()) for file in copy.rglob("*") if file.is_file()
        }
        yield mlflow.artifacts.load_text(f"{active.info.artifact_uri}/note.txt")
        yield list(mlflow.load_table("table.json", run_ids=[run])["row"])
        client._tracking_client._get_artifact_repo(run).delete_artifacts("all/deep")
        yield [each.path for each in client.list_artifacts(run, "all")]


def predictions(uri):
    return mlflow.sklearn.load_model(uri).predict_proba(FEATURES[::50]).round(6).tolist()


def models(client):
    experiment = mlflow.set_experiment("models").experiment_id
    logged = []
    for strength in (0.01, 1.0):
        with mlflow.start_run(run_name=f"C={strength}") as run:
            mlflow.log_param("C", strength)
            model = LogisticRegression(C=strength, max_iter=500).fit(FEATURES, LABELS)
            # The first epoch is best where the last is worst.
            for step, score in enumerate([1 - strength, model.score(FEATURES, LABELS)]):
                mlflow.log_metric("val_accuracy", score, step=step)
            options = {
                "pip_requirements": REQUIREMENTS,
                "registered_model_name": "iris",
                "tags": {"by": "me"},
            }
            logged.append(mlflow.sklearn.log_model(model, name="classifier", **options))
            held_out = mlflow.data.from_numpy(FEATURES, name="held out")
            mlflow.log_metric("f1", strength / 2, model_id=logged[-1].model_id, dataset=held_out)
        yield (
            describe_run(client.get_run(run.info.run_id)),
            describe_model(client.get_logged_model(logged[-1].model_id)),
        )
    client.set_registered_model_alias("iris", "champion", "1")
    uris = [
        f"runs:/{run.info.run_id}/classifier",
        logged[0].model_uri,
        "models:/iris/2",
        "models:/iris@champion",
    ]
    yield [predictions(uri) for uri in [*uris, "models:/iris/latest"]]
    yield mlflow.pyfunc.load_model("models:/iris@champion").predict(FEATURES[::50]).tolist()
    yield sorted(each.path for each in client.list_logged_model_artifacts(logged[0].model_id))

    outside = mlflow.create_external_model(name="outside", params={"size": "1.50"}, model_type="agent")
    client.log_model_params(outside.model_id, {"more": "x"})
    client.set_logged_model_tags(outside.model_id, {"a/b": "1", "c": "2"})
    client.delete_logged_model_tag(outside.model_id, "c")
    yield describe_model(client.get_logged_model(outside.model_id))

    def found(**query):
        return [[each.name, each.params] for each in client.search_logged_models([experiment], **query)]

    for text in ["", "name = 'classifier'", "metrics.f1 > 0.1", "params.C = '0.01'", "tags.by = 'me'"]:
        yield found(filter_string=text)
    yield found(order_by=[{"field_name": "metrics.f1", "dataset_name": "held out"}])
    yield found(order_by=[{"field_name": "creation_time", "ascending": True}], max_results=2)
    yield found(filter_string="metrics.f1 > 0", datasets=[{"dataset_name": "other"}])
    yield found(datasets=[{"dataset_name": "held out", "dataset_digest": held_out.digest}])
    client.delete_logged_model(outside.model_id)
    yield found(), outcome(client.get_logged_model, outside.model_id)


def registry(client):
    def registered(name):
        model = client.get_registered_model(name)
        latest = sorted(describe_version(each) for each in model.latest_versions)
        return [model.name, model.description, model.tags, model.aliases, latest]

    def versions(text=None, **query):
        return [[each.name, each.version] for each in client.search_model_versions(text, **query)]

    client.create_registered_model("spare", {"team": "a"}, "Kept aside")
    yield outcome(client.create_registered_model, "spare"), outcome(client.get_registered_model, "absent")
    first = client.get_model_version("iris", "1")
    yield describe_version(first), list(first.aliases)
    yield describe_version(mlflow.register_model(f"runs:/{first.run_id}/classifier", "spare"))
    yield describe_version(client.copy_model_version("models:/iris/2", "spare"))
    yield describe_version(client.create_model_version("spare", "s3://bucket/model", tags={"k": "v"}))
    yield describe_version(
        client.create_model_version("spare", first.source, model_id=first.source.split("/")[-1])
    )
    for alias, version in [("a", 1), ("b", 2), ("c", 3), ("d", 4), ("b", 3), ("c", 2)]:
        client.set_registered_model_alias("spare", alias, version)
    client.update_registered_model("spare", "Changed")
    client.set_registered_model_tag("spare", "size", "s")
    client.delete_registered_model_tag("spare", "team")
    client.update_model_version("spare", "2", "The copy")
    client.set_model_version_tag("spare", "2", "checked", "yes")
    client.delete_model_version_tag("spare", "3", "k")
    for version in ("1", "2"):
        client.transition_model_version_stage("spare", version, "production", archive_existing_versions=True)
    yield registered("iris"), registered("spare"), predictions("models:/spare/Production")
    yield [each.version for each in client.get_latest_versions("spare", ["Archived"])]
    client.rename_registered_model("spare", "reserve")
    client.delete_registered_model_alias("reserve", "a")
    client.delete_model_version("reserve", "4")
    yield registered("reserve"), predictions("models:/reserve@c")
    yield (
        outcome(client.get_model_version_by_alias, "reserve", "a"),
        outcome(client.get_model_version, "reserve", "4"),
    )
    yield client.create_model_version("reserve", "s3://bucket/other").version
    yield outcome(client.rename_registered_model, "reserve", "iris")
    for text in [None, "name LIKE 'r%'", "tags.size = 's'"]:
        yield [each.name for each in client.search_registered_models(text)]
    yield [each.name for each in client.search_registered_models(order_by=["name DESC"], max_results=1)]
    yield versions("name = 'iris'", order_by=["version_number ASC"]), versions("tags.checked = 'yes'")
    yield versions(f"run_id = '{first.run_id}'", order_by=["name"]), versions()
    client.delete_registered_model("reserve")
    yield versions(), predictions("models:/iris@champion")


def autologging(client):
    experiment = mlflow.set_experiment("autologging").experiment_id
    mlflow.sklearn.autolog()
    try:
        with mlflow.start_run(run_name="fit") as run:
            ridge = Ridge(alpha=0.5).fit(FEATURES, LABELS)
            sklearn.metrics.mean_absolute_error(LABELS, ridge.predict(FEATURES))
        yield describe_run(client.get_run(run.info.run_id))
        (model,) = client.search_logged_models([experiment])
        yield describe_model(model), [each.path for each in client.list_artifacts(run.info.run_id)]
        yield np.round(mlflow.pyfunc.load_model(model.model_uri).predict(FEATURES[::50]), 6).tolist()
        with mlflow.start_run(run_name="grid") as run:
            GridSearchCV(Ridge(), {"alpha": [0.1, 10]}, cv=2).fit(FEATURES, LABELS)
        children = client.search_runs(
            [experiment], f"tags.mlflow.parentRunId = '{run.info.run_id}'", order_by=["params.alpha"]
        )
        yield [
            [each.info.status, each.data.params, each.data.metrics["mean_test_score"]] for each in children
        ]
        yield sorted(each.name for each in client.search_logged_models([experiment]))
    finally:
        mlflow.sklearn.autolog(disable=True)


def without_ids(answers):
    """Numbers the ids of runs and models in the order in which they appear."""
    ids = {}
    text = json.dumps(answers, sort_keys=True)
    pattern = r"\b(?:[0-9a-f]{32}|[0-9a-f]{24})\b"
    return json.loads(re.sub(pattern, lambda found: ids.setdefault(found[0], f"id{len(ids)}"), text))


def answers_of(uri):
    mlflow.set_tracking_uri(uri)
    client = mlflow.MlflowClient()
    topics = [experiments, runs, metrics, searches, artifacts, models, registry, autologging]
    return {topic.__name__: without_ids(list(topic(client))) for topic in topics}


if __name__ == "__main__":
    Path(sys.argv[1]).write_text(json.dumps([answers_of(uri) for uri in sys.argv[2:]]))
