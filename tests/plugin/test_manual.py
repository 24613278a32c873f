from qgis.PyQt.QtCore import QUrl
from trigpoint.plugin.manual import Manual


def test_it_follows_links_and_fits_its_pictures():
    manual = Manual(None)
    manual.show()
    assert manual.page.toPlainText().startswith("Trigpoint")
    assert manual.page.document().size().width() < manual.width()
    assert manual.page.document().size().height() > 1000

    manual.follow(QUrl("docs/install.md"))
    manual.follow(QUrl("development.md#versions"))
    assert manual.page.toPlainText().startswith("Development")
    manual.close()
