import type { Option } from '../option.ts'

export const fileOptions = {} satisfies Record<string, Option>
