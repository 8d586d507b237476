from django.apps import AppConfig
from django.db.models.signals import post_migrate
from django.urls import register_converter
from django.utils.module_loading import autodiscover_modules


class SiteConfig(AppConfig):
    name = "portal.site"

    def ready(self) -> None:
        from portal.db.append_only import install_guards
        from portal.ui.converters import MonthConverter

        post_migrate.connect(install_guards)
        register_converter(MonthConverter, "month")
        autodiscover_modules("register")
