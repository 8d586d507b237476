from portal.imports import exports, kinds
from portal.ui import panels
from programs.fuel_clause import files

kinds.add(files.FIGURES)
exports.add(files.FIGURES_EXPORT)
panels.add("bill-tools", "fuel_clause/card.html", lambda *_: {}, order=20)
