import json

import jsonschema
import pytest
import yaml
from support import ROOT, tiny

from sovgm.config import bundled

PUBLISHED = json.loads((ROOT / "docs" / "config.schema.json").read_text("utf-8"))
VALIDATOR = jsonschema.Draft202012Validator(PUBLISHED)


def test_the_published_schema_is_current(command):
    assert json.loads(command("schema").stdout) == PUBLISHED
    VALIDATOR.check_schema(PUBLISHED)


@pytest.mark.parametrize("name", bundled.configs())
def test_it_accepts_the_bundled_configs(name):
    VALIDATOR.validate(yaml.safe_load(bundled.configs()[name].read_bytes()))


@pytest.mark.parametrize(
    "keys",
    [{"lambda": 2}, {"sampels": 5}, {"algorithms": [{"type": "gm", "p": 1}]}, {"plant": "none"}],
)
def test_it_marks_a_mistake(keys):
    VALIDATOR.validate(tiny())
    with pytest.raises(jsonschema.ValidationError):
        VALIDATOR.validate(tiny(**keys))
