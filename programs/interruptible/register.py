from portal import changes
from portal.accounts.access import OFFICE, STAFF
from portal.imports import exports, kinds
from portal.jobs import schedule
from portal.language import say
from portal.ui import navigation, panels, work
from programs.applications import processes, wordings
from programs.capacity import pools
from programs.enrollment import catalogue
from programs.enrollment.families import Family
from programs.enrollment.registry import add_family
from programs.events import commitments
from programs.events.registry import add_dispatch
from programs.interruptible import (
    cap,
    dispatch,
    evidence,  # noqa: F401  (declares its exhibits)
    files,
    recalculation,
    settle,
    terms,
)
from programs.interruptible.applying import ico, soico
from programs.interruptible.models import Contract
from programs.interruptible.panels import actions_panel, agreement_panel, application_panel, office_work
from programs.interruptible.values import ICO, TITLES
from programs.interruptible.views import console, public

add_family(
    Family(
        programs=TITLES,
        terms=Contract,
        columns=terms.COLUMNS,
        checker=terms.checker,
        calculator=settle.calculator,
        describe=terms.describe,
        watches={changes.METER: ["meter"]},
        claims=terms.claims,
    )
)
add_dispatch(dispatch.INTERRUPTIONS)
kinds.add(files.EVENT_PRICES, files.STANDING_ORDERS)
exports.add(*files.EXPORTS)
commitments.add_source(cap.commitments)
pools.add(ICO, cap.Cap)
processes.add(ico.Ico())
processes.add(soico.Soico())
wordings.add(ico.AGREEMENT, soico.AGREEMENT)
schedule.daily(recalculation.recalculate)

catalogue.add(
    catalogue.Entry(
        say("Interruptible Credit Option"),
        say(
            "Earn a credit every month for load that you can drop when we call, "
            "or buy through when it suits you better."
        ),
        "interruptible:about",
        catalogue.FOR_BUSINESS,
        public.ico_highlights,
        order=20,
    ),
    catalogue.Entry(
        say("Summer Only Interruptible"),
        say("Name your price for load that you can drop from June to September, one summer at a time."),
        "interruptible:about",
        catalogue.FOR_BUSINESS,
        public.soico_highlights,
        order=21,
    ),
)
navigation.add("Interruptible load", "interruptible:index", OFFICE, group=navigation.PROGRAMS, order=45)
panels.add("enrollment", "interruptible/agreement_panel.html", agreement_panel, order=20)
panels.add("enrollment-actions", "interruptible/actions_panel.html", actions_panel)
panels.add("application", "interruptible/application_panel.html", application_panel)
panels.add("event", "interruptible/board.html", console.board)
work.source(STAFF)(office_work)
