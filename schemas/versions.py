"""The format versions, and all that differs between them. No other module knows a version by its number."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Literal


@dataclass(frozen=True, kw_only=True)
class Version:
    name: str
    archive: tuple[str, str]  # The release of the source archive that carries its XSDs, and that archive's SHA-256.

    # What the writers ask.
    cadastre_in_self_consumption: bool  # Otherwise the cadastral reference is the contract's.
    main_cups_everywhere: bool  # Otherwise C1, T1 and P0 have no CUPSPrincipal.
    generator_needs_scheme: bool  # In activations and transfers.
    technology_everywhere: bool  # Otherwise only activations and notices have TecGenerador.
    look_up_terms_in_contract: bool  # Otherwise P0 has them beside the contract.
    last_document_type: str  # Later types are filed under "other".
    missing_notice_motives: frozenset[str] = frozenset()  # In table 109, but not in the XSD.
    missing_technologies: frozenset[str] = frozenset()  # Those that only other versions have.
    padded_claim_details: frozenset[str] = frozenset()  # The XSD takes them only with a space after them.

    # What invented traffic asks.
    priced_excess_power: bool
    request_may_name_meter_owner: bool


V3_0 = Version(
    name="3.0",
    archive=("4.14.0", "83c755517947a38635f997459a7255806d95eb82fdfb8698f350f70985fbf23e"),
    cadastre_in_self_consumption=True,
    main_cups_everywhere=False,
    generator_needs_scheme=False,
    technology_everywhere=False,
    look_up_terms_in_contract=False,
    last_document_type="13",
    missing_technologies=frozenset({"z99"}),
    priced_excess_power=False,
    request_may_name_meter_owner=True,
)
V3_1 = replace(
    V3_0,
    name="3.1",
    archive=("4.22.1", "88102dbdbd006dbdfdc2f0adb64e5fa661bc826bc88c1413461320f66f0ce0c3"),
    cadastre_in_self_consumption=False,
    main_cups_everywhere=True,
    generator_needs_scheme=True,
    technology_everywhere=True,
    look_up_terms_in_contract=True,
    last_document_type="99",
    missing_technologies=frozenset(),
    missing_notice_motives=frozenset({"16", "24"}),
    padded_claim_details=frozenset({"0830101", "0830201"}),
    priced_excess_power=True,
    request_may_name_meter_owner=False,
)

BY_NAME = {version.name: version for version in (V3_0, V3_1)}  # Oldest first. A new version goes last.

# These four stay as they are when a version is added.
DEFAULT = V3_1.name  # A configuration that names no `format` goes on writing what it wrote.
OLD = V3_0.name  # What `generate --old-format` mixes in.
FOR_DIGESTS = V3_1.name  # Digests are stored.
IN_BODY = (V3_0.name, V3_1.name)  # The branches of a message's `body`. One more would break its subscribers.

LATER = tuple(name for name in BY_NAME if name not in IN_BODY)
# The order in which they are tried. A new version comes last, so that no message changes its version.
VERSIONS = (DEFAULT, *(name for name in BY_NAME if name != DEFAULT))

if TYPE_CHECKING:
    VersionName = str
else:
    VersionName = Literal[tuple(BY_NAME)]
