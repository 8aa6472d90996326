"""A user at the desktop: real mouse and key events, sent to the dock and the map."""

import time

import qgis.utils
from qgis.core import QgsApplication, QgsProject
from qgis.PyQt.QtCore import QEvent, QMimeData, QPoint, QPointF, Qt, QTimer, QUrl
from qgis.PyQt.QtGui import QDragEnterEvent, QDropEvent, QMouseEvent
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QApplication, QDockWidget, QLineEdit, QMessageBox, QStyle, QStyleOptionSlider, QWidget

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
        toolbar = self.iface.pluginToolBar()
        self.pause()
        (action,) = (action for action in toolbar.actions() if action.text() == "HyperSift")
        assert toolbar.widgetForAction(action).isVisible()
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
        self.turn_to(widget)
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
        self.turn_to(self["search"])
        QTest.keyClick(self["search"], Qt.Key.Key_A, Qt.KeyboardModifier.ControlModifier)
        QTest.keyClick(self["search"], Qt.Key.Key_Backspace)
        QTest.keyClicks(self["search"], text)
        return self.listed("materials")

    def listed(self, name, column=0):
        model = self[name].model()
        return [model.index(row, column).data() for row in range(model.rowCount())]

    def click_material(self, row, sample=None, tick=True):
        tree = self["materials"]
        self.turn_to(tree)
        index = tree.model().index(row, 0)
        if sample is not None:
            tree.expand(index)
            index = tree.model().index(sample, 0, index)
        tree.scrollTo(index)
        box = tree.visualRect(index)
        QTest.mouseClick(tree.viewport(), LEFT, PLAIN, QPoint(box.left() + (10 if tick else 80), box.center().y()))
        self.wait()

    def choose(self, name, index):
        box = self[name]
        self.turn_to(box)
        for _ in range(abs(index - box.currentIndex())):
            QTest.keyClick(box, Qt.Key.Key_Down if index > box.currentIndex() else Qt.Key.Key_Up)
        self.wait()

    def open_tab(self, tab, name="steps"):
        """By its position or its title."""
        bar = self[name].tabBar()
        index = [bar.tabText(each) for each in range(bar.count())].index(tab) if isinstance(tab, str) else tab
        QTest.mouseClick(bar, LEFT, PLAIN, bar.tabRect(index).center())
        self.wait()

    def turn_to(self, widget):
        for name in ("steps", "explore_pages"):
            tabs = self[name]
            for index in range(tabs.count()):
                if tabs.widget(index).isAncestorOf(widget) and index != tabs.currentIndex():
                    self.open_tab(index, name)

    def press(self, keys, name="detections"):
        (QTest.keyClicks if isinstance(keys, str) else QTest.keyClick)(self[name], keys)
        self.wait()

    def answer_dialog(self, path=None):
        """When it comes: type the path into a file dialog and save, or say yes to a question."""

        def answer():
            dialog = QApplication.activeModalWidget()
            if dialog is None:
                QTimer.singleShot(50, answer)
            elif path is None:
                dialog.button(QMessageBox.StandardButton.Yes).click()
            else:
                dialog.findChild(QLineEdit, "fileNameEdit").setText(str(path))
                QTest.keyClick(dialog.findChild(QLineEdit, "fileNameEdit"), Qt.Key.Key_Return)

        QApplication.setAttribute(Qt.ApplicationAttribute.AA_DontUseNativeDialogs)
        QTimer.singleShot(50, answer)

    def drag(self, name, pixels, wait=True):
        slider, option = self[name], QStyleOptionSlider()
        self.turn_to(slider)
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

    def click_row(self, row, name="detections"):
        table = self[name]
        self.turn_to(table)
        index = table.model().index(row, 1)
        table.scrollTo(index)
        QTest.mouseClick(table.viewport(), LEFT, PLAIN, table.visualRect(index).center())
        self.wait()

    def layer(self, name):
        """The topmost of that name or kind, or None."""
        nodes = self.project.layerTreeRoot().findLayers()
        return next((node.layer() for node in nodes if node.name().split(":")[0] == name), None)

    def messages(self):
        return " ".join(item.text() for item in self.iface.messageBar().items())

    def drop(self, path):
        data = QMimeData()
        data.setUrls([QUrl.fromLocalFile(path)])
        QApplication.sendEvent(self.dock, QDragEnterEvent(QPoint(9, 9), Qt.DropAction.CopyAction, data, LEFT, PLAIN))
        QApplication.sendEvent(self.dock, QDropEvent(QPointF(9, 9), Qt.DropAction.CopyAction, data, LEFT, PLAIN))
        self.wait()
