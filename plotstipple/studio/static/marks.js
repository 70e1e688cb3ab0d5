// Reading a drawing from the bytes that editor/view_buffers.py packs.

export const POINT_FLOATS = 3;
export const TILE_FLOATS = 5;
export const STAMP_FLOATS = 5;

const rgbOf = (colour) => [1, 3, 5].map((at) => parseInt(colour.slice(at, at + 2), 16) / 255);

export function unpack(bytes) {
  const headerBytes = new DataView(bytes).getUint32(0, true);
  const drawing = JSON.parse(new TextDecoder().decode(new Uint8Array(bytes, 4, headerBytes)));
  let offset = 4 + headerBytes;
  const floats = (count) => {
    offset += 4 * count;
    return new Float32Array(bytes, offset - 4 * count, count);
  };
  drawing.page.rgb = rgbOf(drawing.page.colour);
  for (const layer of drawing.layers) {
    layer.rgb = rgbOf(layer.colour);
    layer.points = floats(POINT_FLOATS * (layer.n_points + 1));
    if (layer.has_tiles) layer.tiles = floats(TILE_FLOATS * layer.n_points);
    layer.stamps = floats(STAMP_FLOATS * layer.n_stamps);
  }
  drawing.atlas = drawing.atlas_shape && new Uint8Array(bytes, offset);
  return drawing;
}

/** The place of a point, counted through all layers. */
export function placeOf(drawing, index) {
  for (const layer of drawing.layers) {
    if (index < layer.n_points) return layer.points.subarray(POINT_FLOATS * index).slice(0, 2);
    index -= layer.n_points;
  }
  return null;
}
