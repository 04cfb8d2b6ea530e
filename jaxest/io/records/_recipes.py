"""Known exports, each a recipe that names its columns. Names are in the form that `plain` gives."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple


class Aside(NamedTuple):
    """The rows with such a cell in such a column. With no reason, the cell is given as one."""

    column: str
    cells: str
    reason: str = ""


@dataclass(frozen=True)
class Recipe:
    """Each role is a regular expression, or several of which the first that matches is used.

    Attributes:
        signs: each must match some name in the header.
        classes: an entry with & between its parts is several columns together. With none, each
            row is a class.
        distinct: a class counts once for each value in this column.
        rows_if_uncounted: if some row has no count, every row is taken as one sighting.
        wide: each column that this matches holds the counts of one sample.
        aside: the rows that are set aside.
        by_rank: the column of a rank, with {} for the rank's name. Records that are named only
            above the species are then set aside.
        rank_column: it gives each row's rank, and only rows of one are read.
        names: where each row is a class, the columns that match it with those of another file.
        in_cells, by_chain: those for single cells, with their clones named and without.
    """

    name: str
    signs: tuple[str, ...]
    classes: tuple[str, ...] = ()
    counts: tuple[str, ...] = ()
    frequency: tuple[str, ...] = ()
    sample: tuple[str, ...] = ()
    distinct: tuple[str, ...] = ()
    rows_if_uncounted: bool = False
    wide: str = ""
    aside: tuple[Aside, ...] = ()
    by_rank: str = ""
    rank_column: str = ""
    rename: Callable[[str], str] = str
    names: tuple[str, ...] = ()
    remark: str = ""
    in_cells: "Recipe | None" = None
    by_chain: "Recipe | None" = None


def _without_subspecies(name: str) -> str:
    match = re.fullmatch(r"([A-Z][a-z]+ [a-z]+) ([a-z/]+|[\[(].*)", name)
    return match[1] if match else name


_UNCERTAIN_BIRD = r".* sp\.( .*)?|\S+/.*|\S+ \S+/.*|.* x .*"
_FALSE = "(?i)f|false"
_NO_CELL = Aside("iscell", _FALSE, "no cell")
_LIGHT = Aside("vcall", "(TR[AG]|IG[KL]).*", "a light, alpha or gamma chain")
_BY_CHAIN = "No column names the clones, so they are told apart by the heavy or beta chain."
_CDR3 = "nseqcdr3|targetsequences"
_CELLS = Recipe(
    "single-cell AIRR rearrangements",
    (),
    classes=("cloneid",),
    sample=("repertoireid", "sampleid"),
    distinct=("cellid",),
    aside=(_NO_CELL,),
)
RECIPES = (
    Recipe(
        "an eBird export",
        ("submissionid|samplingeventidentifier", "scientificname"),
        classes=("scientificname",),
        distinct=("groupidentifier",),
        aside=(
            Aside("category", "spuh|slash|hybrid"),
            Aside("scientificname", _UNCERTAIN_BIRD, "an uncertain name"),
        ),
        rename=_without_subspecies,
    ),
    Recipe(
        "an iNaturalist export",
        ("observedon(string)?|taxongenusname", "scientificname|taxonspeciesname"),
        classes=("taxonspeciesname", "scientificname"),
        by_rank="taxon{}name",
    ),
    Recipe(
        "Camtrap DP observations",
        ("observationid", "deploymentid", "observationtype", "scientificname"),
        classes=("scientificname",),
        distinct=("eventid", "sequenceid"),
        aside=(Aside("observationtype", "human|vehicle|blank|unknown|unclassified"),),
        by_rank="{}",
    ),
    Recipe(
        "Wildlife Insights images",
        ("deploymentid", "isblank", "genus", "species"),
        classes=("genus&species",),
        distinct=("sequenceid",),
        aside=(Aside("isblank", "1", "blank"), Aside("genus", "Homo", "people")),
        by_rank="{}",
        remark="Photographs of one visit are no separate sightings. Unless a column gives the "
        "sequence, they make rare species look common.",
    ),
    Recipe(
        "Darwin Core occurrences",
        (
            "occurrenceid|gbifid|basisofrecord|occurrencestatus|eventid|eventdate|taxonrank",
            "scientificname",
        ),
        classes=("species", "scientificname"),
        counts=("individualcount", "organismquantity"),
        rows_if_uncounted=True,
        aside=(Aside("occurrencestatus", "(?i)absent|not ?detected|ausente"),),
        by_rank="{}",
    ),
    Recipe("a Bracken table", ("taxonomyid", "newestreads"), ("taxonomyid",), ("newestreads",)),
    Recipe(
        "a combined Bracken table",
        ("taxonomyid", "taxonomylvl", ".+num"),
        ("taxonomyid",),
        wide=".+num",
    ),
    Recipe(
        "a KrakenUniq report",
        ("taxreads", "taxid", "rank"),
        classes=("taxid",),
        counts=("reads",),
        rank_column="rank",
    ),
    Recipe(
        "combined Kraken reports",
        ("totall", "lvltype", "taxid"),
        classes=("taxid",),
        wide="(?!totall$).+all",
        rank_column="lvltype",
    ),
    Recipe(
        "AIRR rearrangements",
        ("sequenceid", "vcall", "jcall"),
        classes=("cloneid", "vcall&jcall&junction", "sequence"),
        counts=("duplicatecount", "umicount"),
        sample=("repertoireid", "sampleid"),
        rows_if_uncounted=True,
        in_cells=_CELLS,
        by_chain=replace(
            _CELLS,
            classes=("vcall&jcall&junction", "vcall&jcall&junctionaa"),
            aside=(_NO_CELL, Aside("productive", _FALSE, "not productive"), _LIGHT),
            remark=_BY_CHAIN,
        ),
    ),
    Recipe(
        "Cell Ranger contigs",
        ("barcode", "contigid", "rawclonotypeid"),
        classes=("rawclonotypeid",),
        sample=("sample", "origin"),
        distinct=("barcode",),
        aside=(_NO_CELL,),
    ),
    Recipe(
        "immunarch clonotypes",
        ("clones", "proportion", "cdr3(nt|aa)"),
        counts=("clones",),
        names=("cdr3nt&vname&jname", "cdr3nt", "cdr3aa"),
    ),
    Recipe(
        "a mOTUs profile",
        ("consensustaxonomy",),
        classes=("motu", "consensustaxonomy"),
        wide="(?!(ncbitaxid|motu)$).+",
        aside=(Aside("consensustaxonomy", "-1|unassigned", "unassigned"),),
        remark="mOTUs scales and rounds its counts, and needs reads on several marker genes. So a "
        "1 is not one read, and the rarest species are missing.",
    ),
    Recipe(
        "MiXCR's cells",
        ("cellgroup", "cellid|tagvaluecell"),
        classes=("cellgroup",),
        distinct=("cellid", "tagvaluecell"),
        aside=(Aside("cellgroup", "contamination|undefined"),),
    ),
    Recipe(
        "MiXCR's cells",
        ("tagvaluecell", _CDR3),
        classes=("cloneid", _CDR3),
        distinct=("tagvaluecell",),
        aside=(_LIGHT._replace(column="topchains|allvhitswithscore|bestv(hit|gene|family)"),),
        remark=_BY_CHAIN,
    ),
    Recipe(
        "TRUST4's cells",
        ("barcode", "celltype", "chain1", "chain2"),
        classes=("chain1",),
        distinct=("barcode",),
        aside=(Aside("chain1", r"\*", "no heavy or beta chain"),),
        # The V and J genes and the CDR3, among the contig's other fields.
        rename=lambda chain: " ".join(chain.split(",")[:5:2]),
        remark=_BY_CHAIN,
    ),
    Recipe(
        "MiXCR clonotypes",
        ("cloneid", "clonecount|readcount", "clonefraction|readfraction|targetsequences|nseqcdr3"),
        counts=("uniquecellcount", "uniquemoleculecount|uniqueumicount", "clonecount|readcount"),
        names=(_CDR3,),
    ),
    Recipe(
        "VDJtools clonotypes",
        ("count", "freq(uency)?", "cdr3nt"),
        counts=("count",),
        names=("cdr3nt&v&j", "cdr3nt"),
    ),
    Recipe(
        "Cell Ranger clonotypes",
        ("clonotypeid", "frequency", "proportion"),
        counts=("frequency",),
        names=("cdr3snt", "cdr3saa"),
    ),
    Recipe(
        "an immunoSEQ export",
        (
            "rearrangement|nucleotide",
            "aminoacid",
            "templates|count(templates)?(reads)?|(seq)?reads",
        ),
        classes=("rearrangement|nucleotide",),
        counts=(
            "templates|counttemplates",
            "estimatednumbergenomes",
            "count(templates)?(reads)?",
            "(seq)?reads",
        ),
        sample=("samplename",),
    ),
    Recipe(
        "featureCounts output",
        ("geneid", "chr", "start", "end", "strand", "length"),
        classes=("geneid",),
        wide="(?!(geneid|chr|start|end|strand|length|gene(name|biotype|type))$).+",
    ),
    Recipe("MiTCR clonotypes", ("readcount", "cdr3nucleotidesequence"), counts=("readcount",)),
    Recipe("UMI-tools counts", ("counts", "instancespost"), (), ("counts",), ("instancespost",)),
    Recipe("UMI-tools groups", ("readid", "finalumi", "uniqueid"), classes=("uniqueid",)),
    Recipe(
        "fgbio family sizes",
        ("familysize", "count|cscount"),
        counts=("familysize",),
        frequency=("dscount", "count|cscount"),
    ),
    Recipe(
        "a BBMap histogram", ("depth", "uniquekmers"), counts=("depth",), frequency=("uniquekmers",)
    ),
    Recipe("an ntCard histogram", ("k", "f", "n"), counts=("f",), frequency=("n",), sample=("k",)),
)
