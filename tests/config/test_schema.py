import json

import jsonschema
import pytest
import yaml
from support import ROOT, tiny

from sovgm.config import bundled

PUBLISHED = json.loads((ROOT / "docs" / "config.schema.json").read_text("utf-8"))


def test_the_published_schema_is_current(command):
    assert json.loads(command("schema").stdout) == PUBLISHED


@pytest.mark.parametrize("name", bundled.configs())
def test_it_accepts_the_bundled_configs(name):
    jsonschema.validate(yaml.safe_load(bundled.configs()[name].read_bytes()), PUBLISHED)


@pytest.mark.parametrize(
    "keys",
    [{"lambda": 2}, {"sampels": 5}, {"algorithms": [{"type": "gm", "p": 1}]}, {"plant": "none"}],
)
def test_it_marks_a_mistake(keys):
    jsonschema.validate(tiny(), PUBLISHED)
    with pytest.raises(jsonschema.ValidationError):
        jsonschema.validate(tiny(**keys), PUBLISHED)
