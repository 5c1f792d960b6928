import type { Option } from '../option.ts'

export const buildingOptions = {} satisfies Record<string, Option>
