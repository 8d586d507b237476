from portal.imports import exports, kinds
from programs.events import event_files, response_files
from programs.events.dispatch import BY_PROGRAM, DISPATCHES, Dispatch


def add_dispatch(dispatch: Dispatch) -> None:
    DISPATCHES[dispatch.code] = dispatch
    BY_PROGRAM.update(dict.fromkeys(dispatch.programs, dispatch))
    # The files' choices grow with each family.
    for module in (event_files, response_files):
        kind = module.kind()
        kinds.add(kind)
        exports.add(exports.Export(kind.name, kind.title, kind.column_names, module.rows))
