"""What a name suggests, whatever its case, accents and punctuation. It is one sign among others."""

import re
import unicodedata
from functools import cache, lru_cache

_OF = "(of|de|di|van)?"
_NUMBER = "n|no|nr|nb|num|number|numero|nombre|anzahl"
_CODE = "(ids?|names?|codes?|no|nr|num|number)?"
_BEFORE = f"((id|cod|code|codigo|nom|nome|nombre|nama|name){_OF})?"
_SPECIES = (
    "species|spp?|tax(on|a|ons|ones)|taxname|especies?|especes?|specie|art(en)?|soort(en)?|druh"
    "|gatunek|laji|jenis|spesies|вид|виды|таксон|物种|物種|种名|种类|種名|種|和名|学名|종명"
    "|(specific)?epith?eto?|morph?oe?(species|specie|type)|binomial|(scientific|latin|sci)name"
    "|nom(e|bre)?(cientifico|scientifique|latin|scientifico)|namailmiah|wissenschaftlichername"
)
_FEATURES = (
    "z?otus?|asvs?|features?|genes?|transcripts?|clones?|clonotypes?|words?|lemmas?|tokens?"
    "|representativesequence"
    "|palabra|palavra|mot|wort|слово|词|単語"
)
_UNITS = (
    "units?|animals?|individuals?|cases?|patients?|persons?|subjects?|tags?|rings?|bands?"
    "|k?mers?|barcodes?|umis?|sequences?|molecules?|individuo|individu|paciente|anillo|bague"
)
_SAMPLES = "samples?|muestras?|amostras?|echantillons?|proben?|sampel|проба|样本|样品"
_SITES = (
    "sites?|plots?|stations?|quadrats?|transects?|librar(y|ies)|releves?|sitios?|parcelas?"
    "|estacion(es)?|estacao|pontos?|puntos?|transectos?|cuadrantes?|placettes?|standort|flache"
    "|sito|stazione|lokalita|plocha|stasiun|lokasi|участок|станция|样地|样方|样点|地点"
)
_THINGS = f"{_SPECIES}|{_FEATURES}|{_UNITS}|class(es)?|reads"
_INDIVIDUALS = "ind|indiv|individuals?|individuos?|individus|individuen|specimens|reads|exemplares"
_TOTAL = (
    "totals?|sums?|subtotal|totale|totales|totaal|totais|totaux|suma|soma|somma|somme|summe|gesamt"
    "|celkem|razem|итого|всего|сумма|合计|总计|合計|総計|总数|합계"
)
_RICHNESS = "richness|riqueza|richesse|ricchezza|artenzahl|物种数|種数"
_TIMES = (
    "occasions?|visits?|sessions?|nights?|days?|dates?|weeks?|months?|years?|times?|seasons?"
    "|period[eo]?s?|survey"
    "|fecha|data|datum|ano|anio|annee|anno|jahr|rok|tahun|tanggal|mes|mois|monat|dia|jour|hora"
    "|campana|campanha|дата|год|месяц|日期|年|月|日"
)
_MEASURES = (
    "depth|elevation|altitude|lat(itude)?|lon(g|gitude)?|ph|temperature|rep(licate)?|block"
    "|treatment|group|habitat|salinity|slope|area|effort|elev|temp|profundidade?|profondeur|tiefe"
    "|altitud|elevacion|hohe|latitud|longitud|temperatura?|salinidade?|replica|tratamie?nto"
    "|глубина|высота|海拔|深度|温度"
)
_SIZES = "length|mass|weight|height|width|dbh|diameter|biomass|peso|talla|altura|poids|taille|dap"
_SIZES += "|cover|cobertura|copertura|deckung|recouvrement|density|densidade?|densite|dichte"

_SIGNS = {
    "species": f"{_BEFORE}({_SPECIES}){_CODE}",
    "feature": f"({_FEATURES}){_CODE}",
    "unit": f"{_BEFORE}({_UNITS}){_CODE}",
    "name": "id|(names?|labels?|class(es)?)(id|name|code)?|(common|vernacular)name|nom|nome|nama"
    "|nom(e|bre)?(comun|comum|popular|commun|vernaculaire)|名称|название",
    "genus": "genus|genero|genre|gattung|genere|род|属",
    "family": "family|familia|famille|familie|семейство|科",
    "sample": f"{_BEFORE}({_SAMPLES}){_CODE}",
    "site": f"{_BEFORE}({_SITES}){_CODE}",
    "place": "(cell|location|locality|trap|river|stratum|region|localidade?|local|deployment"
    f"|detector|camera)s?{_CODE}",
    "group": "locus|(top)?chains?|(subject|donor|patient|repertoire)(id)?|habitat|treatment|tissue",
    "time": f"({_TIMES})",
    "list": "(list|lista|liste|source|fuente|fonte|regist(er|ry)|method)s?(id|name)?",
    "history": "ch|(capture|encounter)?(histor(y|ies)|patterns?)",
    "presence": "presen(t|ce|cia|ca|te)|detect(ed|ion)|occurrence|observed|seen|pa",
    "event": "(event|cell|checklist|sequence|encounter)(id|no|number)?|(cell)?barcode",
    # How often a class was seen.
    "count": f"(read|capture|kmer|umi|individual)?counts?[jkix]?|[jk]|({_NUMBER})?(of)?"
    "(times|captures)(seen|observed|caught|captured|sampled)?|abundances?|multiplicity|coverage"
    "|occurrences?|depth|copies|copynumber|duplicates|sightings|detections|observations|reads|capture",
    "abundance": f"({_NUMBER}|total)?{_OF}({_INDIVIDUALS})|quantity|qty|abund|abundancia|abondance"
    "|abundanz|abbondanza|cantidad|quantidade|quantite|conteo|contagem|effectifs?|anzahl|aantal"
    "|antal|pocet|jumlah(individu)?|численность|количество|数量|个体数|個体数|多度|词频|频数|频率|次数|頻度",
    # How many classes were seen so often.
    "frequency": "freq(s|uency|uencies)?(f?[jkix]|offrequenc(y|ies)|counts?)?|f|[fnq][jkix]"
    f"|({_NUMBER}|distinct){_OF}(distinct)?({_THINGS})|fre[cq]uencia|frequence|haufigkeit|частота",
    # These mean a count or a frequency only beside the other.
    "value": "x|i|y|var1|index|values?|size",
    "number": "n|number|numero|nombre",
    "default": "([vx]|col|column)[12]",
    "aside": "notes?|comments?|remarks?|percent(age)?|pct|proportion|cumulative.*|observaciones",
    "total": f"(row|grand|gran)?({_TOTAL})(general|geral)?",
    "summary": f"(grand|sub)?({_TOTAL})({_NUMBER})?{_OF}({_SPECIES}|{_FEATURES}|{_INDIVIDUALS}"
    "|abundances?"
    f"|counts?|catch|numbers?)|(species|taxon|taxa|otu)?({_RICHNESS}).*|mean|average|promedio"
    f"|moyenne|({_NUMBER}){_OF}({_SPECIES}|otus|asvs|{_INDIVIDUALS})",
    "richness": f"(species|taxon|taxa|otu)?({_RICHNESS}).*|({_NUMBER}){_OF}({_SPECIES}|otus|asvs)",
    "index": "(shannon|(inv(erse)?|gini)?simpson|pielou|margalef|menhinick|fisheralpha|faithpd).*"
    "|(se)?(chao[12]?|jack(knife)?[12]|ace)|evenness|goodscoverage|observed(features|otus|asvs|species)|sobs"
    "|(single|double)tons|(alpha)?diversity(index)?|[hj]prime",
    "numbering": "no|nr|num|id|idx|index|row|rank|item|orden|ordem|序号|编号|番号",
    "lineage": "taxonomy|taxon|(consensus)?lineage|domain|kingdom|phylum|class|order|family|genus"
    "|species|(ncbi)?tax(onomy)?id|confidence|sequence|length|description|familia|famille|familie"
    "|orden|ordem|ordre|clase|classe",
    "measure": _MEASURES,
    "size": _SIZES,
    "trait": "sex|gender|(fe)?male|age|adult|juvenile|group|stratum|sexo|sexe|edad|idade|alter",
}
# Words that say something as a part of a name.
_PARTS = {
    "species": _SPECIES,
    "sample": f"{_SAMPLES}|{_SITES}",
    "count": f"counts?|abundances?|abund|abundancia|{_INDIVIDUALS}|n|nb|numb|freq|frequency"
    "|antal|aantal|anzahl|cantidad|quantidade|quantity|qty|templates|genomes|umis|molecules|instances",
    "number": "no|nr|num",
    "author": "authors?|authorship|autor|автор",
    "marking": "(un)?(marked|banded|tagged|ringed)|recaps?|recaptur(ed|es)",
    "kind": "type?|tipo|category|categoria|form|motif",
    "total": "totals?|subtotal|totale|totales|totaal|gesamt|итого|всего|общ|общее",
    "identifier": "id|nr|num|taxid|code|codigo|key|index|rank|order|position|start|end",
    "measure": f"{_MEASURES}|{_TIMES}|{_SIZES}|hours?|minutes?|age|percent|pct|distance|cover",
    "size": _SIZES,
    "lineage": "kingdom|phylum|class|order|family|genus|group",
    "statistic": "total|mean|average|median|min|max|minimum|maximum|percent|percentage|rate|ratio"
    "|number|reads?|bases|pairs?|paired|(un)?mapped|(un)?aligned|(un)?assigned|duplicates?|dups"
    "|length|size|n50|quality|passed|failed|filtered|excluded|examined|written|estimated"
    "|unique|input|trimmed|merged|nonchim|sd|std|se|iqr|variance",
}
_UNIT_OF_MEASURE = re.compile(
    r"(?i).*(\w[ ._]*[(\[][^\d)\]][^)\]]{,5}[)\]]|[_.](m|cm|mm|km|ha|m2|kg)|[%°].?)"
)

CLASS = ("feature", "species")
LABEL = (*CLASS, "unit", "name")
SAMPLE = ("sample", "site")


def _unaccented(text: str) -> str:
    if text.isascii():
        return text
    return "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))


@lru_cache(maxsize=2**12)
def plain(name: str) -> str:
    """A name without its case, accents and punctuation."""
    return re.sub(r"[\W_]+", "", _unaccented(name[:80].casefold()))


@cache
def _pattern(expression: str) -> re.Pattern[str]:
    return re.compile(_unaccented(expression))


def says(name: str, *signs: str) -> bool:
    """Whether the whole name is a usual one for any of these roles, or else for any at all.

    >>> says("Number of species", "frequency"), says("Espécie", "species"), says("oak")
    (True, True, False)
    """
    word = plain(name)
    return bool(word) and any(_pattern(_SIGNS[sign]).fullmatch(word) for sign in signs or _SIGNS)


@lru_cache(maxsize=2**12)
def _parts(name: str) -> tuple[str, ...]:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name[:80])
    return tuple(re.findall(r"n50|[^\W\d_]+", _unaccented(spaced.casefold())))


def hinting(name: str, sign: str) -> set[str]:
    """The words in a name that suggest this."""
    return set(filter(_pattern(_PARTS[sign]).fullmatch, _parts(name)))


def hints(name: str, *signs: str) -> bool:
    """Whether a word in the name suggests any of these.

    >>> hints("trap_days", "measure"), hints("Hauteur (m)", "measure")
    (True, True)
    """
    if {"measure", "size"} & set(signs) and _UNIT_OF_MEASURE.fullmatch(name[:80]):
        return True
    return any(hinting(name, sign) for sign in signs)
