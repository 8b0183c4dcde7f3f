import pytest

import graphkin


@pytest.mark.parametrize(("name", "field", "least"), [("bace", "Class", 0.78), ("bbbp", "p_np", 0.86)])
def test_ghash_classifies_real_molecules(data, local, name, field, least):
    local.upsert(graphkin.read(data / f"molecules/{name}.csv"))
    assert local.cross_validate(field, folds=5, k=5).accuracy >= least


def test_morgan_classifies_as_rdkits_fingerprints_do(data, local):
    local.upsert(graphkin.read(data / "molecules/bace.csv"))
    assert local.cross_validate("Class", folds=5, k=5, kernel="morgan").accuracy == pytest.approx(0.822, abs=0.005)
