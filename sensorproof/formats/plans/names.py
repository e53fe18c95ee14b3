"""What the name of a layer or a block says of its role, its material and its storey.

The words are those of the AIA's layer guidelines, the element codes used with ISO 13567 (SfB and
Uniclass), and plain words in the main languages.
"""

import re
import unicodedata
from functools import lru_cache

from sensorproof.formats.plans.features import Role

# A word matches a whole part of a name. With a star it may go on, and with two it may stand
# anywhere in a compound. The first role with a match wins: the text of a door is annotation.
_WORDS: tuple[tuple[Role, str], ...] = (
    (
        "annotation",
        "anno* anntext dim dims dimension* *text* txt note notes iden tag tags label* name names "
        "grid grids axis axes legend* symb* leader* section* sect elevation* revision* revs north "
        "defpoints nplt viewport* vport* centerline* centreline* *bemass* *beschrift* achse* "
        "raster cota cotas cote cotes cotation* eje ejes eixo* quote quota testo testi nivel* "
        "maatvoering tekst* stramien wymiar* opis* размер* текст* оси марк* *标注* *文字* *轴* "
        "*寸法* *치수* axe dote pub",
    ),
    (
        "ignored",
        "demo demolition demolish* abbruch* fndn foundation* footer* footing* stem fundament* "
        "cimenta* fondation* beam beams joist* header* head lintel* roof* dach* toit* techo* "
        "cubierta* tetto clng ceil* decke* plafon* soffit* ovhd overhead above below hidden "
        "projection* proyec* slab* elec* elektr* lite light lights lighting powr power hvac "
        "duct* pipe* piping sprn sprink* temp stair* strs step steps *trepp* escal* scala scale "
        "escada* trap trappen schody лестн* кровл* *楼梯* *階段* *계단* hral handrail* railing* "
        "finish* fnsh tile tiles tiling carpet* insul* daemm* dammung evtr elevator* lift lifts",
    ),
    (
        "landscape",
        "landscap* plnt plant plants planting tree trees shrub* veget* garden* grass topo* "
        "contour contours terrain* road roads fence* pave* paving prkg parcel* retaining baum* "
        "baume pflanz* gelande* arbre* arbol* arbust* jardi* alber* arvore* terreno bomen "
        "дерев* озелен* *绿化* *植栽*",
    ),
    (
        "furniture",
        "furn* eqpm equip* case casework cabinet* fixt* pfix appliance* chair* desk desks table "
        "tables sofa* bed beds san sanit* sanr plumb* toilet* tptn sink* millwork wdwk *mobel* "
        "*moebel* einricht* ausstatt* mobili* meuble* mueble* arred* moveis meubel* meubil* "
        "meble inventar* inredning мебел* сантех* оборуд* *家具* *洁具* *가구*",
    ),
    ("opening", "opening* opng* *offnung* *oeffnung* ouverture* menuiser* carpinter* abertura* "
        "esquadria* infiss* serrament* kozijn* stolarka проем* *门窗* *建具* *창호*"),
    (
        "door",
        "*door* tur turen tuer tueren *tuer *tueren *turen innentur aussentur porte portes "
        "puerta* porta portas deur* *deuren drzwi dorr* dvere двер* *门* *門* *扉* *ドア* 문",
    ),
    (
        "window",
        "*window* win wind wndw glaz* glas glass curtain* curtainwall* cwmg *fenster* verglas* "
        "fenetre* vitr* ventana* finestr* janela* raam ramen okno okna fonster окн* витраж* "
        "*窗* *窓* *幕墙* 창 창문",
    ),
    (
        "frame",
        "frame border* ttlb title* sheet* rahmen *planrahmen* plankopf schriftfeld cartouche "
        "cadre cajetin marco cartiglio carimbo kader ramka рамк* штамп* *图框* *図枠*",
    ),
    (
        "obstacle",
        "col cols colu column* pillar* obstacle* obstruction* rack racks racking shelving shaft* "
        "machine* *stutze* *stuetze* saule* pfeiler regal* poteau* pilier* colonn* pilar* "
        "pilastr* coluna* kolom* slup* pelare колонн* *柱* *기둥*",
    ),
    (
        "wall",
        "wall* *walls drywall* partition* masonry brick* concr* *wand *wande *waende wanden "
        "mauer* beton mur murs muro muros muri muratur* cloison* voile voiles pared* tabique* "
        "paret* tramezz* alvenaria* muur muren scian* vagg* vegg* vaeg* seina* steny zdi duvar* "
        "стен* перегород* *墙* *牆* *壁* *벽*",
    ),
    ("void", "void voids luftraum tremie"),
    ("floor", "outline* otln footprint* perimeter umriss* perimetr* контур*"),
    (
        "area",
        "room rooms area areas space spaces zone zones raum raume raeume piece pieces locaux "
        "locali ruimte* помещ* *房间*",
    ),
    (
        "points",
        "poi pois target* watch* gate gates checkpoint* waypoint* messpunkt*",
    ),
    ("annotation", "hatch* patt pattern* texture* schraff* hachur* sombread* штрих* *填充* flor"),
)  # fmt: skip
_CODES: tuple[tuple[Role, str], ...] = (
    ("window", r"ss[_ ]25[_ ]30[_ ]95|pr[_ ]30[_ ]59[_ ]98|^[a-z][a-z_-]?[-_]?(31|g321)"),
    ("door", r"ss[_ ]25[_ ]30|pr[_ ]30[_ ]59[_ ]2|^[a-z][a-z_-]?[-_]?(32|g322)"),
    ("wall", r"(ef|ss)[_ ]25|^[a-z][a-z_-]?[-_]?(2[12]|g25)"),
    ("obstacle", r"^[a-z][a-z_-]?[-_]?(28|g26)"),
    ("furniture", r"(ef|ss|pr)[_ ]40|^[a-z][a-z_-]?[-_]?[78][1-8]"),
)
_CODED = re.compile(r"^[as][a-z_-]?[-_]?g?\d{2,}[-_a-z\d]*[-_a-z]|(ef|ss|pr)[_ ]\d\d")
_MATERIALS = (
    ("glass", "glas glass glaz* verre vidrio vetro стекл* *玻璃*"),
    ("drywall", "drywall* gypsum gyp gwb plasterboard stud gips* trockenbau* placo* pladur "
        "cartongesso гкл"),
    ("concrete", "conc concr* *beton* hormigon calcestruzzo бетон* *混凝土*"),
    ("brick", "brick* masonry *ziegel* mauerwerk brique* ladrillo* matton* tijolo* кирпич* *砖*"),
    ("metal", "metal* steel stahl acier acero"),
    ("wood", "wood wooden timber holz* bois madera legno"),
)  # fmt: skip
_LOW = "low half prht pony knee dwarf parapet* brustung* bruestung* muret murete bajo basso"
_STOREY = re.compile(
    r"(?<![a-z])(?:(?:level|lvl|floor|storey|etage|planta|piso|l)[ _-]?0*(\d{1,2})(?!\d)"
    r"|(eg|dg|kg|(?:\d[ ._]?)?[ou]g\d?)(?![a-z]))"
)


def _folded(text: str) -> str:
    letters = unicodedata.normalize("NFKD", text.casefold().replace("ł", "l").replace("ø", "o"))
    return unicodedata.normalize("NFC", "".join(c for c in letters if not unicodedata.combining(c)))


def _own(name: str) -> str:
    """Without the name of the external reference that it came from."""
    return re.split(r"\||\$\d+\$", name)[-1]


@lru_cache(maxsize=64)
def _pattern(words: str) -> re.Pattern[str]:
    choices = (re.escape(word).replace(r"\*", r"\w*") for word in _folded(words).split())
    return re.compile(rf"\b(?:{'|'.join(choices)})\b")


def _says(name: str, words: str) -> bool:
    spaced = _folded(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", _own(name)))
    plain = re.sub(r"(in|out)door|texture(?=.*wall)", " ", re.sub(r"[\W\d_]+", " ", spaced))
    return bool(_pattern(words).search(plain))


@lru_cache(maxsize=4096)
def named_role(name: str) -> Role | None:
    found = [role for role, words in _WORDS if _says(name, words)]
    own = _folded(_own(name))
    if found[:2] == ["door", "window"] and not _says(name, "glas glass glaz*"):
        return "opening"
    if discipline := re.match(r"([lcemp])-[a-z]{4}(-|$)", own):
        return "landscape" if discipline[1] in "lc" else "ignored"
    if found or not _CODED.search(own):
        return found[0] if found else None
    return next((role for role, code in _CODES if re.search(code, own)), None)


@lru_cache(maxsize=4096)
def named_material(name: str) -> str | None:
    return next((material for material, words in _MATERIALS if _says(name, words)), None)


@lru_cache(maxsize=4096)
def named_low(name: str) -> bool:
    """Whether it names walls that stop well short of the ceiling."""
    return _says(name, _LOW)


def named_flooring(name: str) -> bool:
    """Whether it may name a floor's finishes, though it may as well name the whole plan."""
    return _says(
        name, "floor floors flooring *boden* sol sols suelo* piso* paviment* vloer* пол полы"
    )


@lru_cache(maxsize=4096)
def named_storey(name: str) -> str | None:
    found = _STOREY.search(_folded(name))
    return (found[1] or found[2].upper()) if found else None
