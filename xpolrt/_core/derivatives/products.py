"""What is read in the water as its light times a coefficient, or as a closed form in the coefficients."""

from collections.abc import Callable

import numpy as np

from xpolrt._core.derivatives.changes import Changes
from xpolrt._core.field import irradiance
from xpolrt._core.field.lighting import Lighting
from xpolrt._core.field.request import Fields, Request
from xpolrt._core.layers.medium import Medium
from xpolrt._core.numerics.arrays import Array, by_layer


def with_products(
    slopes: Fields, fields: Fields, lighting: Lighting, changes: Changes, request: Request, layer: Array
) -> Fields:
    """Add to the slopes of readings at the tops of these layers. Slopes in depth become per meter."""
    slopes, water = dict(slopes), changes.water

    def there(values: Array) -> Array:
        """From (column, layer) to the axes of slopes."""
        return by_layer(values, layer)[:, None, :, None, None]

    def of_product(coefficient_of: Callable[[Medium], Array], light: Array, of_light: Array) -> Array:
        changed = by_layer(np.stack([coefficient_of(one) for one in changes.media], axis=-1), layer)
        explicit = changed[..., None] * light.mT[:, :, None]
        return there(coefficient_of(water)) * of_light + changes.in_place(layer, explicit)

    if "KLu" in request.outputs:
        lost = of_product(_vertical_extinction, fields["Lu"], slopes["Lu"])
        slopes["Lu_slope"] = lost - slopes.pop("Lu_source")
    if "absorbed" in request.outputs:
        scalar = fields["Eod"] + fields["Eou"], slopes["Eod"] + slopes["Eou"]
        slopes["absorbed"] = of_product(lambda medium: medium.layers.absorption, *scalar)
    if "Ed_direct" in request.outputs:
        slopes["Ed_direct"] = _of_unscattered(lighting, changes, request.depth, layer)
    return {name: v * there(water.attenuation) if name.endswith("slope") else v for name, v in slopes.items()}


def _vertical_extinction(medium: Medium) -> Array:
    return medium.extinction(np.ones((1, 1)))[:, :, 0, 0]


def _of_unscattered(lighting: Lighting, changes: Changes, depth: Array, layer: Array) -> Array:
    """A beam loses the added optical depth over its cosine, which cancels the cosine in Ed."""
    water = changes.water
    above = np.arange(water.shape[1])[:, None] < layer[:, None]
    crossed = np.where(above, water.width[..., None], 0.0)  # (column, layer, depth)
    added = np.stack([one.true_attenuation for one in changes.media], axis=-1) * ~changes.is_depth
    normal = irradiance.unscattered(lighting, depth, plane=False)
    return -np.einsum("cld,clx,cds->cldxs", crossed, added, normal)
