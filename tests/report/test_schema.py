import json
from pathlib import Path

import pytest
from jsonschema import Draft202012Validator

import gridrisk
from scripts.generate.schemas import RESULTS, schema_text

ROOT = Path(__file__).parents[2]


def faults(document, name="result.schema.json"):
    schema = json.loads((ROOT / "docs" / name).read_text(encoding="utf-8"))
    Draft202012Validator.check_schema(schema)
    return [error.json_path for error in Draft202012Validator(schema).iter_errors(document)]


def document_of(result):
    return json.loads(gridrisk.to_json(result))


@pytest.mark.parametrize("name", RESULTS)
def test_the_published_schema_is_current(name):
    published = (ROOT / "docs" / name).read_text(encoding="utf-8")
    assert published == schema_text(RESULTS[name]), "run python -m scripts.generate.schemas"


@pytest.mark.parametrize("name", ["hedged", "starved", "unrated", "rushed", "diverged"])
def test_real_results_validate(request, name):
    assert faults(document_of(request.getfixturevalue(name))) == []


@pytest.mark.parametrize(
    "asked", [{"outages": ROOT / "scenarios" / "case5.h5"}, {"branches_out": [1, 4], "ac": True}]
)
def test_real_evaluations_validate(hedged, asked):
    evaluation = gridrisk.evaluate("case5", hedged, jobs=1, **asked)
    assert faults(document_of(evaluation), "evaluation.schema.json") == []


def test_added_keys_pass_and_damage_does_not(hedged):
    document = document_of(hedged)
    document["later"] = document["generators"][0]["later"] = 1
    assert faults(document) == []
    document["generators"][1]["p_mw"], document["status"] = "40", "fine"
    del document["ac_check"]["converged"]
    assert sorted(faults(document)) == ["$.ac_check", "$.generators[1].p_mw", "$.status"]
