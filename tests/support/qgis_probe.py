"""Opens a file in headless QGIS and prints what it finds as JSON. It runs under QGIS's own Python.

Usage: qgis_probe.py FILE.qgz|FILE.gpkg STEPS, where STEPS is a JSON list of [method of Probe, arguments...].
"""

import json
import os
import sys

os.environ["QT_QPA_PLATFORM"] = "offscreen"

from qgis import core
from qgis.PyQt.QtCore import QSize


class Probe:
    def __init__(self, path):
        self.project = core.QgsProject.instance()
        if path.endswith(".gpkg"):
            for part in core.QgsProviderRegistry.instance().querySublayers(path):
                layer = core.QgsVectorLayer(part.uri(), part.name(), "ogr")
                self.project.addMapLayer(layer, False)
                self.project.layerTreeRoot().addLayer(layer)
        else:
            assert self.project.read(path), self.project.error()
        self.layers = {
            key.removeprefix("pgwind_layer_") if layer.providerType() == "postgres" else layer.name(): layer
            for key, layer in self.project.mapLayers().items()
        }

    def describe(self):
        return {
            "title": self.project.title(),
            "crs": self.project.crs().authid(),
            "view": self.project.viewSettings().defaultViewExtent().toRectF().getCoords(),
            "layers": {
                name: {
                    "is_valid": layer.isValid(),
                    "crs": layer.crs().authid(),
                    "is_read_only": layer.readOnly(),
                    "abstract": layer.metadata().abstract(),
                    "has_extent": not layer.extent().isEmpty(),
                    "legend": layer.renderer()
                    and [item.label() for item in layer.renderer().legendSymbolItems()],
                }
                for name, layer in self.layers.items()
            },
        }

    def count(self, name):
        return sum(1 for _ in self.layers[name].getFeatures())

    def render(self, png, box=None, names=None, size=400):
        settings = core.QgsMapSettings()
        layers = (
            [self.layers[name] for name in names] if names else self.project.layerTreeRoot().checkedLayers()
        )
        settings.setLayers(layers)
        settings.setDestinationCrs(layers[0].crs())
        settings.setOutputSize(QSize(size, size))
        settings.setExtent(
            core.QgsRectangle(*box) if box else self.project.viewSettings().defaultViewExtent()
        )
        job = core.QgsMapRendererParallelJob(settings)
        job.start()
        job.waitForFinished()
        job.renderedImage().save(png)
        return [error.message for error in job.errors()]

    def edit_rule(self, name, values):
        """Change the rule of that name, or add it as the form would. Returns the errors."""
        layer = self.layers["rule"]
        assert layer.startEditing()
        values = {layer.fields().indexOf(field): item for field, item in values.items()}
        if found := [feature for feature in layer.getFeatures() if feature["name"] == name]:
            layer.changeAttributeValues(found[0].id(), values)
        else:
            values[layer.fields().indexOf("name")] = name
            layer.addFeature(core.QgsVectorLayerUtils.createFeature(layer, attributes=values))
        if layer.commitChanges():
            return []
        errors = layer.commitErrors()
        layer.rollBack()
        return errors


if __name__ == "__main__":
    application = core.QgsApplication([], False)
    application.initQgis()
    core.QgsApplication.messageLog().messageReceived.connect(lambda text, *_: print(text, file=sys.stderr))
    probe = Probe(sys.argv[1])
    print(
        json.dumps([getattr(probe, name)(*arguments) for name, *arguments in json.loads(sys.argv[2])]),
        flush=True,
    )
    # QGIS may crash while Python tears it down.
    os._exit(0)
