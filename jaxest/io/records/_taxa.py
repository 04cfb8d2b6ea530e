"""Scientific names in records: which are those of species, which species, and which chain."""

import re

_HIGHER = re.compile(
    r"(?i)(super|sub|infra|notho)?(domain|kingdom|phylum|division|class|order|family|tribe|genus"
    r"|section|reino|filo|clas+e|orde[nm]|ordre|fam[ií]l+[ie]a?|g[eéê]nero|genre|gattung)|complex"
)
# A genus, perhaps a subgenus, and an epithet. An author's particle is no epithet.
_SPECIES = re.compile(
    r"([A-Z][a-zë-]+) (?:\([A-Z]\w+\) )?(?!(?:spp?|cf|aff|indet|de|van|von|ex|et)\b)([a-z][a-zë-]+)"
    r"(?![\w.])(?! [x×] )(.*)"
)
_ABOVE_SPECIES = re.compile(
    r"[A-Z][a-zë-]+( (spp?|indet)\.?| \(?((de|van|von) )?[A-Z][^\d]*[.,].*)?"
)


def is_binomial(name: str) -> bool:
    return bool(_SPECIES.fullmatch(name))


def as_species(name: str) -> str:
    """A species' name without its subgenus, subspecies and author.

    >>> as_species("Carabus (Megodontus) violaceus purpurascens Fabricius, 1787")
    'Carabus violaceus'
    """
    match = _SPECIES.fullmatch(name)
    # A number tells one form that has no name yet from another.
    is_coded = match and re.fullmatch(r" (sp\.? ?)?[A-Z]?\d{0,3}", match[3])
    return f"{match[1]} {match[2]}" if match and not is_coded else name


def by_rank(rank: str) -> str:
    """Why a record of this rank is set aside, or nothing."""
    return "named only above the species" if _HIGHER.fullmatch(rank) else ""


def by_name(name: str) -> str:
    """The same for a name. Aus sp. 1 stands for one species, and Aus sp. does not."""
    return "named only above the species" if _ABOVE_SPECIES.fullmatch(name) else ""


def by_epithet(epithet: str) -> str:
    is_vague = re.fullmatch(r"(?i)|na|spp?\.?|blank|unknown|no cv result", epithet)
    return "named only above the species" if is_vague else ""


def chain_of(gene: str) -> str:
    """The locus of a receptor's gene, as IMGT or Adaptive names it.

    >>> chain_of("IGHJ4*02"), chain_of("TCRBJ02-01"), chain_of(".")
    ('IGH', 'TRB', 'unknown')
    """
    match = re.match("IG[HKL]|TC?R[ABGD]", gene)
    return match[0].replace("TCR", "TR") if match else "unknown"
