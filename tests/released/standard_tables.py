"""What every chapter's standard tables must look like, whichever notebook wrote them."""

import pandas as pd

HEADERS = {
    "index": "item,file,note",
    "scores": "case,site,protocol,model,lead,metric,value",
    "claims": "claim,statement,protocol,published,measured,verdict,note,data,runs,agreeing",
    "fidelity": "item,quantity,kind,data,printed,ours,low,high,match,note",
    "leak_audit": "protocol,passed,note",
}
ALLOWED = {
    "protocol": {"published", "leak_free"},
    "verdict": {"holds", "fails", "inconclusive", "not testable"},
    "data": {"own", "partly", "substitute"},
    "kind": {"statistic", "deterministic", "random"},
    "match": {"yes", "no", ""},
    "passed": {"True", "False"},
}


def faults(root, profile, chapter):
    """Each way in which a chapter's tables depart from the standard."""
    folder, tables = root / "tables" / profile / chapter, {}
    for name, header in HEADERS.items():
        if not (folder / f"{name}.csv").is_file():
            yield f"{name}.csv is missing"
            return
        tables[name] = table = pd.read_csv(folder / f"{name}.csv", dtype=str, na_filter=False)
        if ",".join(table) != header:
            yield f"{name}.csv has the columns {','.join(table)}"
            return
        for column in ALLOWED.keys() & set(table):
            if odd := set(table[column]) - ALLOWED[column]:
                yield f"{name}.csv has {sorted(odd)} under {column}"
    index, scores, claims, fidelity, _ = tables.values()
    items = pd.read_csv(root / "data/published" / chapter / "items.csv")["item"]
    numbers = set(claims["claim"].astype(int))
    checks = {
        "the index lists every item": list(index["item"]) == list(items),
        "every indexed file exists": all((root / f).is_file() for f in index["file"] if f),
        "every item has a note": index["note"].ne("").all(),
        "there are scores": len(scores) > 0,
        "no score is given twice": not scores.duplicated(list(scores)[:-1]).any(),
        "claims are numbered from 1": numbers == set(range(1, len(numbers) + 1)) != set(),
        "no claim is judged twice": not claims.duplicated(["claim", "protocol"]).any(),
        "no more runs agree than ran": claims["agreeing"]
        .astype(int)
        .le(claims["runs"].astype(int))
        .all(),
        "no printed number is compared twice": not fidelity.duplicated(["item", "quantity"]).any(),
        "substitute data alone has no match": fidelity["match"]
        .eq("")
        .eq(fidelity["data"] == "substitute")
        .all(),
    }
    yield from (f"it is not true that {check}" for check, met in checks.items() if not met)
