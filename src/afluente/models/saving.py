"""Saved models: a NumPy archive of arrays and a JSON header. It holds no pickled code."""

import json
import zipfile
from pathlib import Path
from typing import Any

import numpy as np

from afluente.data.errors import InputError

_FORMAT = 1


def write_model(path: str | Path, model: Any, header: dict[str, Any], **arrays: Any) -> None:
    """Save a fitted estimator's settings and input columns, with its own `header` and `arrays`."""
    header = header | {
        "format": _FORMAT,
        "model": type(model).__name__,
        "settings": model.get_params(),
        "n_features": model.n_features_in_,
        "columns": getattr(model, "feature_names_in_", None),
    }
    partial = Path(f"{path}.part")
    with partial.open("wb") as file:
        np.savez(file, header=json.dumps(header, default=lambda array: array.tolist()), **arrays)
    partial.replace(path)


def read_model(path: str | Path, cls: Any) -> tuple[Any, dict[str, Any], dict[str, Any]]:
    """An estimator with its settings and columns restored, the header, and the arrays."""
    try:
        with Path(path).open("rb") as file, np.load(file) as saved:
            arrays = dict(saved)
        header = json.loads(str(arrays.pop("header")))
    except (ValueError, KeyError, EOFError, zipfile.BadZipFile) as error:
        raise InputError(f"{path} is damaged, or is not a saved model.") from error
    if header["format"] > _FORMAT:
        raise InputError(f"{path} has format {header['format']}: upgrade afluente to read it.")
    if header["model"] != cls.__name__:
        raise InputError(f"{path} holds a {header['model']}, not a {cls.__name__}.")
    model = cls(**header["settings"])
    model.n_features_in_ = header["n_features"]
    if header["columns"]:
        model.feature_names_in_ = np.array(header["columns"], dtype=object)
    return model, header, arrays
