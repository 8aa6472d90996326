"""A user at the desktop: real mouse and key events, sent to the dock and the map."""

import time

import qgis.utils
from qgis.core import QgsApplication, QgsProject
from qgis.PyQt.QtCore import QEvent, QPoint, QPointF, Qt
from qgis.PyQt.QtGui import QMouseEvent
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QApplication, QDockWidget, QStyle, QStyleOptionSlider, QWidget

LEFT, PLAIN = Qt.MouseButton.LeftButton, Qt.KeyboardModifier.NoModifier


class User:
    def __init__(self, size=(1366, 740)):
        self.iface, self.project = qgis.utils.iface, QgsProject.instance()
        self.window, self.canvas = self.iface.mainWindow(), self.iface.mapCanvas()
        self.iface.newProject(False)
        self.window.setGeometry(0, 0, *size)
        self.window.findChild(QDockWidget, "Browser").hide()
        self.open_dock()

    @property
    def dock(self):
        return qgis.utils.plugins["hypersift"].dock

    @property
    def state(self):
        return self.dock.state

    def __getitem__(self, name):
        return self.dock.findChild(QWidget, name)

    def open_dock(self):
        toolbar = self.iface.rasterToolBar()
        toolbar.show()
        self.pause()
        (action,) = (action for action in toolbar.actions() if action.text() == "HyperSift")
        QTest.mouseClick(toolbar.widgetForAction(action), LEFT)
        self.window.resizeDocks([self.dock], [380], Qt.Orientation.Horizontal)
        self.wait()

    def pause(self, seconds=0.05):
        """Lets Qt work. QTest.qWait would hold Python's lock against the background tasks."""
        end = time.monotonic() + seconds
        while time.monotonic() < end:
            QApplication.processEvents()
            QApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)
            time.sleep(0.002)

    def wait(self):
        """Until all background work has ended."""
        deadline = time.monotonic() + 180
        self.pause()
        while QgsApplication.taskManager().countActiveTasks() or self.dock and not self.state.tasks.is_idle:
            assert time.monotonic() < deadline, "a task never ended"
            self.pause()
        self.pause()

    def click(self, name, wait=True):
        widget = self[name]
        assert widget.isVisible() and widget.isEnabled(), f"{name} cannot be clicked"
        QTest.mouseClick(widget, LEFT, PLAIN, QPoint(10, widget.height() // 2))
        if wait:
            self.wait()

    def open_demo(self):
        offer = self["demo"]
        QTest.mouseClick(
            offer,
            LEFT,
            PLAIN,
            QPoint(offer.fontMetrics().horizontalAdvance("No scene is open. Try the"), offer.height() // 2),
        )
        self.wait()

    def search(self, text):
        QTest.keyClick(self["search"], Qt.Key.Key_A, Qt.KeyboardModifier.ControlModifier)
        QTest.keyClick(self["search"], Qt.Key.Key_Backspace)
        QTest.keyClicks(self["search"], text)
        return [self["spectra"].item(index).text() for index in range(self["spectra"].count())]

    def click_spectrum(self, index, tick=True):
        box = self["spectra"].visualItemRect(self["spectra"].item(index))
        QTest.mouseClick(
            self["spectra"].viewport(), LEFT, PLAIN, QPoint(box.left() + (10 if tick else 80), box.center().y())
        )
        self.wait()

    def choose(self, name, index):
        QTest.keyClick(self[name], Qt.Key.Key_Home)
        for _ in range(index):
            QTest.keyClick(self[name], Qt.Key.Key_Down)
        self.wait()

    def open_tab(self, index):
        bar = self["results"].tabBar()
        QTest.mouseClick(bar, LEFT, PLAIN, bar.tabRect(index).center())
        self.wait()

    def drag(self, name, pixels, wait=True):
        slider, option = self[name], QStyleOptionSlider()
        assert slider.isVisible() and slider.isEnabled(), f"{name} cannot be dragged"
        option.initFrom(slider)
        option.orientation, option.maximum, option.sliderPosition = (
            slider.orientation(),
            slider.maximum(),
            slider.value(),
        )
        start = (
            slider.style()
            .subControlRect(QStyle.ComplexControl.CC_Slider, option, QStyle.SubControl.SC_SliderHandle, slider)
            .center()
        )
        QTest.mousePress(slider, LEFT, PLAIN, start)
        for step in range(1, 9):
            place = QPointF(start + QPoint(pixels * step // 8, 0))
            QApplication.sendEvent(
                slider, QMouseEvent(QEvent.Type.MouseMove, place, Qt.MouseButton.NoButton, LEFT, PLAIN)
            )
            self.pause(0.02)
        QTest.mouseRelease(slider, LEFT, PLAIN, start + QPoint(pixels, 0))
        if wait:
            self.wait()

    def click_map(self, point):
        place = self.canvas.getCoordinateTransform().transform(point)
        QTest.mouseClick(self.canvas.viewport(), LEFT, PLAIN, QPoint(round(place.x()), round(place.y())))
        self.wait()

    def click_detection(self, rank):
        table = self["detections"]
        QTest.mouseClick(table.viewport(), LEFT, PLAIN, table.visualItemRect(table.item(rank - 1, 1)).center())
        self.wait()

    def layer(self, name):
        """The topmost of that name, or None."""
        return next((node.layer() for node in self.project.layerTreeRoot().findLayers() if node.name() == name), None)

    def messages(self):
        return " ".join(item.text() for item in self.iface.messageBar().items())
