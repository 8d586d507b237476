from django.apps import AppConfig
from django.utils.translation import gettext

from portal.language import Translator


class LanguageConfig(AppConfig):
    name = "portal.language"

    def ready(self) -> None:
        Translator.gettext = gettext
