import type { Option } from '../option.ts'

export const trustOptions = {} satisfies Record<string, Option>
