"""The whole table at an address, whichever service it is."""

import urllib.parse

from needs.reading.cells.download import reason_in, without_secrets
from needs.reading.services import arcgis, ckan, fhir, socrata
from needs.reading.services.pages import Get, NotWhole, as_csv, as_json, bounded
from needs.vocabulary.faults import Fault


def _whole(address: str, get: Get) -> tuple[str, bytes]:
    if socrata.is_endpoint(address):
        return ".csv", socrata.whole_table(address, get)
    document = as_json(content := get(address))
    if fhir.is_reply(document):
        return ".json", fhir.whole_table(address, document, get)
    if ckan.is_reply(document):
        return ".csv", ckan.whole_table(address, document, get)
    if arcgis.is_reply(document):
        return ".csv", arcgis.whole_table(address, document, get)
    if isinstance(document, dict) and (document.get("error") or document.get("resourceType") == "OperationOutcome"):
        raise NotWhole(f"the server refused: {reason_in(content, address)}")
    if isinstance(document, list) and all(isinstance(each, dict) and "resourceType" not in each for each in document):
        return ".csv", as_csv(document)
    return "", content


def fetch_table(address: str, get: Get, shown: str = "") -> tuple[str, bytes]:
    """A name whose ending says how to read it, and the content. `shown` is the address as messages may give it."""
    shown = without_secrets(shown or address)
    name = urllib.parse.unquote(shown.rstrip("/").rsplit("/", 1)[-1])
    try:
        ending, content = _whole(address, bounded(get))
    except NotWhole as error:
        raise Fault("not_whole", shown, cause=error) from None
    return (name.removesuffix(".json").removesuffix(".csv") + ending if ending else name), content
