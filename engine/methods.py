"""The methods that can be counted, and how each one's users are traced."""

from collections.abc import Mapping
from dataclasses import dataclass
from enum import StrEnum

LONGEST_DURATION = 15
"""Years for which a long-acting method can be defined."""


class Kind(StrEnum):
    SHORT_TERM = "short_term"
    LONG_ACTING = "long_acting"
    STERILISATION = "sterilisation"
    ABORTION = "abortion"
    PAC = "pac"


@dataclass(frozen=True)
class Method:
    name: str
    label: str
    kind: Kind
    family: str
    """The heading under which charts group it."""
    unit: str
    duration: int = 1
    """The most years that one long-acting service protects."""

    @property
    def is_contraceptive(self) -> bool:
        return self.kind not in (Kind.ABORTION, Kind.PAC)

    @property
    def is_condom(self) -> bool:
        return self.family == "Condoms"

    @property
    def is_lapm(self) -> bool:
        """Long-acting or permanent. SDM is traced like one, but is not one (footnote vii)."""
        return self.kind in (Kind.LONG_ACTING, Kind.STERILISATION) and self.name != "sdm"


_SHORT, _LONG, _PERMANENT = Kind.SHORT_TERM, Kind.LONG_ACTING, Kind.STERILISATION

# fmt: off
METHODS: Mapping[str, Method] = {method.name: method for method in (
    Method("female_sterilisation", "Female sterilisation", _PERMANENT, "Sterilisation", "procedures"),
    Method("male_sterilisation", "Male sterilisation", _PERMANENT, "Sterilisation", "procedures"),
    Method("implant_5yr", "Implant, 5 years", _LONG, "Implants", "devices", 5),
    Method("implant_4yr", "Implant, 4 years", _LONG, "Implants", "devices", 4),
    Method("implant_3yr", "Implant, 3 years", _LONG, "Implants", "devices", 3),
    Method("iud_10yr", "Copper IUD, 10 years", _LONG, "IUDs", "devices", 10),
    Method("iud_5yr", "Copper IUD, 5 years", _LONG, "IUDs", "devices", 5),
    Method("ius_5yr", "Hormonal IUD, 5 years", _LONG, "IUDs", "devices", 5),
    Method("ius_3yr", "Hormonal IUD, 3 years", _LONG, "IUDs", "devices", 3),
    Method("injectable_1m", "Injectable, 1 month", _SHORT, "Injectables", "doses"),
    Method("injectable_2m", "Injectable, 2 months", _SHORT, "Injectables", "doses"),
    Method("injectable_3m", "Injectable, 3 months", _SHORT, "Injectables", "doses"),
    Method("pill", "Combined pill", _SHORT, "Pills", "cycles"),
    Method("pill_progestin", "Progestin-only pill", _SHORT, "Pills", "cycles"),
    Method("male_condom", "Male condom", _SHORT, "Condoms", "pieces"),
    Method("female_condom", "Female condom", _SHORT, "Condoms", "pieces"),
    Method("emergency_contraception", "Emergency contraception", _SHORT, "Other methods", "doses"),
    Method("sdm", "Standard Days Method", _LONG, "Other methods", "clients trained", 10),
    Method("lam", "Lactational amenorrhoea", _SHORT, "Other methods", "clients trained"),
    Method("diaphragm", "Diaphragm", _SHORT, "Other methods", "devices"),
    Method("foam_tablet", "Foam tablet", _SHORT, "Other methods", "pieces"),
    Method("vaginal_ring", "Vaginal ring", _SHORT, "Other methods", "cycles"),
    Method("patch", "Patch", _SHORT, "Other methods", "cycles"),
    Method("abortion_medical_clinic", "Medical abortion, in clinic", Kind.ABORTION, "Abortion care", "procedures"),
    Method("abortion_medical_product", "Medical abortion, product", Kind.ABORTION, "Abortion care", "courses"),
    Method("abortion_surgical", "Surgical abortion", Kind.ABORTION, "Abortion care", "procedures"),
    Method("abortion_unspecified", "Safe abortion, type not given", Kind.ABORTION, "Abortion care", "procedures"),
    Method("pac", "Post-abortion care", Kind.PAC, "Abortion care", "procedures"),
)}
# fmt: on
