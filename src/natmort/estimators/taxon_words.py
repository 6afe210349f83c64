"""The words that place a stock in a broad group. The lists are model-labelled, and not complete."""

from collections.abc import Mapping

GROUPS = ("teleost", "snapper or grouper", "invertebrate", "mollusc", "cetacean", "elasmobranch")
# The group that another is a part of.
WIDER = {"snapper or grouper": "teleost", "mollusc": "invertebrate"}


def _by_word(words_by_group: Mapping[str, str]) -> dict[str, str]:
    return {word: group for group, words in words_by_group.items() for word in words.split()}


# Names that mean one thing wherever they stand. Most bony fish come from the table of stocks
# instead. Chimaeras go with their kin, the elasmobranchs.
SCIENTIFIC = _by_word(
    {
        "teleost": """teleost teleosts teleostei actinopterygii osteichthyes coryphaenidae
            coryphaena rachycentridae rachycentron pangasiidae pangasius""",
        "snapper or grouper": "lutjanidae serranidae epinephelidae etelis pristipomoides",
        "invertebrate": """invertebrate invertebrates crustacean crustaceans crustacea decapoda
            echinoderm echinoderms echinodermata echinoidea holothuroidea holothuria penaeidae
            penaeus pandalidae pandalus nephropidae nephrops homarus palinuridae panulirus jasus
            portunidae portunus callinectes scylla cancridae cancer chionoecetes paralithodes
            crangon euphausia strongylocentrotus""",
        "mollusc": """mollusc molluscs mollusk mollusks mollusca bivalve bivalves bivalvia gastropod
            gastropods gastropoda cephalopod cephalopods cephalopoda haliotidae haliotis pectinidae
            pecten placopecten mytilidae mytilus ostreidae ostrea crassostrea veneridae mercenaria
            arctica spisula panopea buccinum strombus sepiidae sepia loliginidae loligo doryteuthis
            ommastrephidae illex dosidicus todarodes octopodidae octopoda""",
        "cetacean": """cetacean cetaceans cetacea mysticeti odontoceti delphinidae delphinus
            tursiops stenella orcinus globicephala phocoenidae phocoena balaenidae balaenopteridae
            balaenoptera megaptera physeter delphinapterus""",
        "elasmobranch": """elasmobranch elasmobranchs elasmobranchii chondrichthyes chondrichthyan
            chondrichthyans selachii selachimorpha batoidea batoid batoids holocephali
            carcharhiniformes lamniformes squaliformes orectolobiformes hexanchiformes
            squatiniformes heterodontiformes pristiophoriformes rajiformes myliobatiformes
            torpediniformes rhinopristiformes chimaeriformes carcharhinidae squalidae lamnidae
            rajidae triakidae sphyrnidae alopiidae scyliorhinidae squatinidae rhincodontidae
            cetorhinidae odontaspididae hexanchidae etmopteridae centrophoridae somniosidae
            ginglymostomatidae heterodontidae orectolobidae arhynchobatidae dasyatidae myliobatidae
            mobulidae urolophidae rhinobatidae pristidae torpedinidae chimaeridae callorhinchidae
            squalus prionace isurus carcharodon carcharias alopias mustelus triakis scyliorhinus
            galeus galeocerdo negaprion squatina rhincodon cetorhinus etmopterus centrophorus
            somniosus raja bathyraja beringraja amblyraja leucoraja dipturus dasyatis hypanus
            myliobatis rhinoptera mobula rhinobatos pristis callorhinchus hydrolagus""",
    }
)

# Nouns that end a common name. One of two words is written without its space.
COMMON = _by_word(
    {
        "teleost": """fish bony albacore anchovy barb barracuda barramundi bass blenny bonito bream
            carp char cichlid cobia cod conger crabeater croaker dab danio dolphinfish dorado dory
            drum eel emperor flathead flounder goby grenadier grunt gurnard haddock hake halibut
            herring jack ling mackerel mahi mahimahi marlin menhaden minnow moray mullet perch pike
            pilchard plaice pollack pollock pomfret pompano porgy pout remora roach roughy runner
            salmon sardine scad sculpin seabass seabream seahorse shad smelt sole sprat sturgeon
            sucker tetra tilapia trevally trout tuna turbot wahoo walleye whiting wrasse
            balashark iridescentshark rainbowshark redtailshark""",
        "snapper or grouper": "snapper grouper jobfish coraltrout",
        "invertebrate": """crab lobster shrimp prawn urchin krill crayfish crawfish crawdad yabby
            langoustine scampi barnacle starfish seastar jellyfish seacucumber
            shellfish worm""",
        "mollusc": """clam scallop oyster mussel cockle quahog geoduck abalone paua ormer whelk
            conch limpet periwinkle snail squid calamari cuttlefish cuttle octopus octopi
            nautilus""",
        "cetacean": "whale dolphin porpoise orca narwhal rorqual",
        "elasmobranch": """shark ray skate dogfish spurdog smoothhound hound tope
            porbeagle mako thresher hammerhead bonnethead wobbegong stingray stingaree manta
            torpedo sawfish guitarfish wedgefish chimaera ratfish elephantfish sharkfish rayfish
            skatefish cartilaginous cartilaginousfish""",
    }
)

# Endings of one-word names, such as rockfish and catshark. Not "ray", for the sake of the moray.
ENDINGS = ("fish", "shark", "skate", "snapper", "grouper", "whale", "crab", "shrimp", "squid")
# These end in "fish", but belong to no group.
IN_NO_GROUP = {"hagfish"}

# Names that alone could mean either of two groups, with the likelier first.
AMBIGUOUS = {
    "dolphin": ("cetacean", "teleost"),  # mahi-mahi
    "beluga": ("cetacean", "teleost"),  # a sturgeon
    "blackfish": ("teleost", "cetacean"),  # pilot whales
    "sandfish": ("teleost", "invertebrate"),  # a sea cucumber
}

# Words that end a name, and start another or a place.
JOINING = {"and", "or", "of", "from", "in", "off", "at", "on", "near"}
# Words that may follow a name without being its head.
TRAILING = {
    *("sp", "spp", "species", "stock", "complex", "family", "population", "fishery", "nei"),
    *("female", "male", "adult", "juvenile", "pup", "combined"),
    *("north", "south", "east", "west", "northern", "southern", "eastern", "western"),
    *("atlantic", "pacific", "indian", "mediterranean", "ocean", "sea", "gulf", "coast"),
}
