"""Well-known two-party protocols, in the order of the course. See docs/textbook.md."""

from collections.abc import Callable, Mapping
from types import MappingProxyType

from blindchi.spec import Protocol
from blindchi.spec.protocols.textbook._approximate_division import approximate_division
from blindchi.spec.protocols.textbook._argmax import argmax
from blindchi.spec.protocols.textbook._beaver_triple import beaver_triple
from blindchi.spec.protocols.textbook._blinded_sign import blinded_sign
from blindchi.spec.protocols.textbook._equality import equality
from blindchi.spec.protocols.textbook._lowest_bit import lowest_bit
from blindchi.spec.protocols.textbook._millionaires import millionaires
from blindchi.spec.protocols.textbook._mta import mta, mta_short_mask
from blindchi.spec.protocols.textbook._oblivious_transfer import oblivious_transfer
from blindchi.spec.protocols.textbook._scalar_product import scalar_product
from blindchi.spec.protocols.textbook._secure_multiplication import secure_multiplication
from blindchi.spec.protocols.textbook._set_intersection import set_intersection
from blindchi.spec.protocols.textbook._squared_distance import squared_distance
from blindchi.spec.protocols.textbook._vaidya_clifton import vaidya_clifton

__all__ = ["TEXTBOOK", "argmax"]

BUILDERS: Mapping[str, Callable[..., Protocol]] = {
    "equality": equality,
    "oblivious-transfer": oblivious_transfer,
    "set-intersection": set_intersection,
    "vaidya-clifton": vaidya_clifton,
    "scalar-product": scalar_product,
    "mta-short-mask": mta_short_mask,
    "mta": mta,
    "beaver-triple": beaver_triple,
    "blinded-sign": blinded_sign,
    "millionaires": millionaires,
    "argmax": argmax,
    "secure-multiplication": secure_multiplication,
    "squared-distance": squared_distance,
    "lowest-bit": lowest_bit,
    "approximate-division": approximate_division,
}

TEXTBOOK: Mapping[str, Protocol] = MappingProxyType(
    {name: build() for name, build in BUILDERS.items()}
)
