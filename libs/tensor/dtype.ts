/** Each element type's JavaScript array and its name in a safetensors file. */
export const DTYPES = {
  float32: { array: Float32Array, safetensors: 'F32' },
  float64: { array: Float64Array, safetensors: 'F64' },
  int32: { array: Int32Array, safetensors: 'I32' },
  int64: { array: BigInt64Array, safetensors: 'I64' },
  uint8: { array: Uint8Array, safetensors: 'U8' },
  bool: { array: Uint8Array, safetensors: 'BOOL' },
} as const;

export type DType = keyof typeof DTYPES;

export interface ArrayOf {
  float32: Float32Array;
  float64: Float64Array;
  int32: Int32Array;
  int64: BigInt64Array;
  uint8: Uint8Array;
  bool: Uint8Array;
}

export type TypedArray = ArrayOf[DType];

export const DTYPE_NAMES = Object.keys(DTYPES) as DType[];

export function bytesOf(array: TypedArray): Uint8Array {
  return new Uint8Array(array.buffer, array.byteOffset, array.byteLength);
}
